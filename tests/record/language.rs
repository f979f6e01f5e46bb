//! The races that C and C++ define by happens-before.
