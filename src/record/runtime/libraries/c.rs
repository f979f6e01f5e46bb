//! The functions of libc that the runtime does not export, and that need no model.
//!
//! None of them passes data from one thread to another, or reads what a program would share. A
//! function such as `getenv` may, but only after a call of an unknown one such as `setenv`. That
//! call's critical section keeps its place among all the others.

use super::patterns::matches;

const HARMLESS: [&str; 9] = [
    // Pure functions.
    "abs labs llabs imaxabs div ldiv lldiv imaxdiv ffs* htonl htons ntohl ntohs isalnum* isalpha* \
     isascii isblank* iscntrl* isdigit* isgraph* islower* isprint* ispunct* isspace* isupper* isw* \
     isxdigit* tolower* toupper* toascii tow* ctype_* btowc wctob isnan* isinf* finite* signbit* \
     copysign* frexp* ldexp* modf* scalbn* difftime fdelt gnu_dev_* sched_cpucount \
     cmsg_nxthdr",
    // Clocks, sleeping and scheduling.
    "time times clock clock_gettime clock_getres clock_nanosleep gettimeofday timespec_get \
     getrusage sleep usleep nanosleep thrd_sleep thrd_yield pthread_yield sched_* alarm setitimer \
     localtime_r gmtime_r ctime_r asctime_r strftime* mktime timegm tzset",
    // What a thread or a process is, and what it has to itself.
    "errno_location h_errno_location getpid getppid gettid getuid geteuid getgid getegid getcpu \
     getpagesize sysconf get_nprocs* getauxval getrlimit getenv secure_getenv gethostname uname \
     isatty pthread_self pthread_equal pthread_getspecific pthread_setspecific pthread_key_* \
     pthread_getname_np pthread_getattr_np pthread_getcpuclockid pthread_sigmask sigprocmask \
     pthread_getaffinity_np pthread_setaffinity_np pthread_getsched* pthread_setsched* \
     thrd_current thrd_equal tss_* tls_get_addr uselocale localeconv nl_langinfo*",
    // Settings of threads and locks, and a thread's end.
    "pthread_attr_* pthread_mutexattr_* pthread_condattr_* pthread_rwlockattr_* \
     pthread_barrierattr_* pthread_mutex_consistent* pthread_detach thrd_detach pthread_exit \
     thrd_exit pthread_setcancel* pthread_testcancel pthread_cleanup_* pthread_register_cancel* \
     pthread_unregister_cancel* pthread_unwind_next *_destroy",
    // Plain output.
    "printf vprintf fprintf vfprintf dprintf vdprintf wprintf fwprintf puts fputs putchar putc \
     fputc putwc* fputwc fputws IO_putc overflow fwrite fflush perror fileno ferror syslog vsyslog \
     warn warnx vwarn vwarnx strerror* xpg_strerror_r strsignal gai_strerror gettext dgettext \
     dcgettext *ngettext inet_ntop backtrace*",
    // Numbers that mean nothing.
    "rand random drand48 lrand48 mrand48 arc4random arc4random_uniform",
    // Memory.
    "malloc_* mallinfo* mallopt madvise posix_madvise mprotect mlock munlock",
    // Jumps and ends.
    "setjmp sigsetjmp longjmp siglongjmp abort exit Exit quick_exit assert* stack_chk_fail err \
     errx cxa_* libc_start_main register_atfork",
    // Profilers and the loader.
    "mcount fentry__ cyg_profile_* gmon_start__ dlerror",
];

pub fn is_harmless(mut name: &[u8]) -> bool {
    while let [b'_', rest @ ..] = name {
        name = rest;
    }
    for variant in [&b"_chk"[..], b"_unlocked", b"64"] {
        name = name.strip_suffix(variant).unwrap_or(name);
    }
    HARMLESS.iter().any(|list| matches(list, name))
}
