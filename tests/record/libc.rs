//! What libc and the sanitizer's interface do to memory and to the order of threads.
