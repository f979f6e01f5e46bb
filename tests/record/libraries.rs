//! Programs that call into libraries that are not instrumented.
