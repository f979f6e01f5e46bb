//! `racelens init` and `racelens run`, on projects of each build system.
