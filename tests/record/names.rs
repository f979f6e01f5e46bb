//! What reports call memory, locks and threads.
