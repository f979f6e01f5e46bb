//! Functions that gcc's programs import from the sanitizer's library without a version. Left to
//! libc, they would bind to its oldest version, or to nothing.

use crate::call::Call;

interpose! {
    Call::forward => "fmemopen"@"GLIBC_2.22" "pthread_attr_getaffinity_np"@"GLIBC_2.3.4"
        "sched_getaffinity"@"GLIBC_2.3.4";
}
