//! The functions whose effects on memory follow from their arguments and their result.
//!
//! Where a size depends on more than that, the table has the part that is always touched: too much
//! could invent a race.

use super::effects::Effect::{Descriptor, Fills, Path, Reads, Returns, Unseen, Writes};
use super::effects::Size::{self, Bytes, Items, Product, Text, TextUpTo, WideText, WideTextUpTo};
use super::effects::{RESULT, Success, apply};

const INT: Size = Bytes(4);
const WORD: Size = Bytes(8);
/// As many bytes as the result says.
const RETURNED: Size = Items(RESULT, 1);
const TM: Size = Bytes(56);
/// The fields of `struct tm` from the second to the year.
const DATE: Size = Bytes(24);
const STAT: Size = Bytes(144);
/// The part of a `sigset_t` that Linux uses.
const SIGNALS: Size = Bytes(8);

macro_rules! table {
    ($($success:ident $effects:tt => $($name:literal $(@ $version:literal)?)+;)*) => {
        interpose! {
            $(|call| apply(call, Success::$success, &$effects) => $($name $(@ $version)?)+;)*
        }
    };
}

table! {
    // Time.
    NotNull [Reads(0, WORD), Returns("result of localtime", 56)] => "localtime" "gmtime";
    NotNull [Reads(0, WORD), Writes(1, TM)] => "localtime_r" "gmtime_r";
    NotNull [Reads(0, WORD), Returns("result of ctime", 26)] => "ctime";
    NotNull [Reads(0, DATE), Returns("result of ctime", 26)] => "asctime";
    NotNull [Reads(0, WORD), Writes(RESULT, Text)] => "ctime_r";
    NotNull [Reads(0, DATE), Writes(RESULT, Text)] => "asctime_r";
    Always [Reads(0, DATE), Writes(0, TM)] => "mktime" "timegm" "timelocal";
    NotNull [Reads(2, Text), Reads(3, DATE), Writes(0, Text)] => "strftime" "strftime_l";
    NotNull [Reads(0, Text), Reads(1, Text), Writes(2, DATE)] => "strptime";
    Zero [Reads(1, Bytes(16))] => "clock_settime";
    Zero [Writes(1, INT)] => "clock_getcpuclockid" "pthread_getcpuclockid";
    Zero [Writes(1, Bytes(32))] => "getitimer";
    Zero [Descriptor(0), Writes(1, Bytes(32))] => "timerfd_gettime";
    Always [Writes(0, Bytes(32))] => "times";

    // Files.
    Zero [Path(0), Writes(1, STAT)] => "stat" "stat64" "lstat" "lstat64";
    Zero [Path(1), Writes(2, STAT)] => "fstatat" "fstatat64";
    Zero [Path(1), Writes(4, Bytes(256))] => "statx";
    Zero [Descriptor(0), Writes(1, STAT)] => "fstat" "fstat64";
    Zero [Path(0), Writes(1, Bytes(112))] => "statfs" "statfs64" "statvfs" "statvfs64";
    Zero [Descriptor(0), Writes(1, Bytes(112))] => "fstatfs" "fstatfs64" "fstatvfs" "fstatvfs64";
    Zero [Path(0)] => "access" "chdir" "chmod" "chown" "truncate" "truncate64";
    Zero [Path(1)] => "faccessat";
    Always [Descriptor(0)] => "lseek" "lseek64" "fsync" "fdatasync" "ftruncate" "ftruncate64"
        "listen" "fdopen" "fchmod";
    NotNegative [Path(0), Writes(1, RETURNED)] => "readlink" "__readlink_chk" "listxattr"
        "llistxattr";
    NotNegative [Path(1), Writes(2, RETURNED)] => "readlinkat" "__readlinkat_chk";
    NotNegative [Path(0), Reads(1, Text), Writes(2, RETURNED)] => "getxattr" "lgetxattr";
    NotNegative [Descriptor(0), Reads(1, Text), Writes(2, RETURNED)] => "fgetxattr";
    NotNegative [Descriptor(0), Writes(1, RETURNED)] => "flistxattr";
    NotNull [Path(0), Writes(RESULT, Text)] => "realpath"@"GLIBC_2.3" "__realpath_chk"
        "canonicalize_file_name";
    NotNull [Writes(RESULT, Text)] => "getcwd" "__getcwd_chk" "get_current_dir_name" "ctermid"
        "tmpnam" "tmpnam_r" "tempnam" "ttyname" "ptsname" "getlogin" "getpass" "mkdtemp" "inet_ntoa"
        "ether_ntoa" "ether_ntoa_r";
    Zero [Writes(1, Text)] => "ttyname_r" "ptsname_r" "pthread_getname_np";
    NotNull [Writes(RESULT, Bytes(20))] => "readdir" "readdir64";
    Zero [Writes(2, WORD)] => "readdir_r" "readdir64_r";
    NotNegative [Path(0), Writes(1, WORD)] => "scandir" "scandir64";
    Zero [Descriptor(0), Writes(1, Bytes(57))] => "tcgetattr";
    Zero [Unseen, Reads(0, Text), Writes(3, Bytes(16))] => "glob"@"GLIBC_2.27"
        "glob64"@"GLIBC_2.27";
    Zero [Unseen, Reads(0, Text), Writes(1, Bytes(16))] => "wordexp";
    Always [Writes(0, Bytes(16))] => "globfree" "globfree64" "wordfree";

    // Sockets, and the databases of names. A result is in a static buffer.
    Zero [Descriptor(0), Fills(1)] => "getsockname" "getpeername";
    Zero [Descriptor(0), Fills(3)] => "getsockopt";
    Zero [Descriptor(0), Reads(3, Items(4, 1))] => "setsockopt";
    Zero [Descriptor(0), Reads(1, Items(2, 1))] => "bind";
    NotNull [Reads(1, INT), Writes(RESULT, Text)] => "inet_ntop";
    NotNull [Writes(RESULT, Text)] => "if_indextoname";
    Always [Reads(0, Text)] => "inet_addr" "if_nametoindex" "perror";
    Zero [Reads(0, Text), Reads(1, Text), Reads(2, Bytes(16)), Writes(3, WORD)] => "getaddrinfo";
    Zero [Reads(0, Items(1, 1))] => "getnameinfo";
    Zero [Writes(0, WORD)] => "getifaddrs";
    NotNull [Reads(0, Text), Returns("result of getpwnam", 48)] => "getpwnam";
    NotNull [Returns("result of getpwuid", 48)] => "getpwuid";
    NotNull [Writes(RESULT, Bytes(48))] => "getpwent" "fgetpwent";
    NotNull [Reads(0, Text), Returns("result of gethostbyname", 32)] => "gethostbyname";
    NotNull [Reads(0, Text), Writes(RESULT, Bytes(32))] => "getgrnam" "gethostbyname2"
        "getservbyname";
    NotNull [Writes(RESULT, Bytes(32))] => "getgrgid" "getgrent" "fgetgrent" "gethostbyaddr"
        "gethostent" "getservbyport";
    NotNull [Reads(0, Text), Writes(RESULT, Bytes(20))] => "getprotobyname" "getnetbyname";
    NotNull [Writes(RESULT, Bytes(20))] => "getprotobynumber" "getprotoent" "getnetbyaddr"
        "getnetent";
    NotNull [Writes(RESULT, Bytes(40))] => "getmntent" "getmntent_r";
    NotNull [Writes(RESULT, Bytes(384))] => "getutent" "getutid" "getutline" "getutxent" "getutxid"
        "getutxline";
    NotNull [Reads(0, Text), Writes(RESULT, Bytes(6))] => "ether_aton" "ether_aton_r";
    Zero [Writes(1, Bytes(48)), Writes(4, WORD)] => "getpwnam_r" "getpwuid_r";
    Zero [Writes(1, Bytes(32)), Writes(4, WORD)] => "getgrnam_r" "getgrgid_r" "gethostbyname_r";
    Zero [Writes(2, Bytes(32)), Writes(5, WORD)] => "gethostbyname2_r" "getservbyname_r"
        "getservbyport_r";
    Zero [Writes(1, Bytes(20)), Writes(4, WORD)] => "getprotobyname_r" "getprotobynumber_r";
    Zero [Unseen, Writes(0, Bytes(48)), Writes(3, WORD)] => "getpwent_r";
    Zero [Unseen, Writes(0, Bytes(32)), Writes(3, WORD)] => "getgrent_r" "gethostent_r"
        "getservent_r";

    // The process and the system.
    NotNegative [Writes(0, INT)] => "wait";
    Zero [Writes(2, Bytes(128))] => "waitid";
    Zero [Writes(0, Bytes(390))] => "uname";
    Zero [Writes(0, Bytes(112))] => "sysinfo";
    Zero [Writes(0, TextUpTo(1))] => "gethostname";
    Zero [Writes(1, Bytes(144))] => "getrusage";
    Zero [Writes(1, Bytes(16))] => "getrlimit" "getrlimit64";
    Zero [Writes(0, INT), Writes(1, INT), Writes(2, INT)] => "getresuid" "getresgid";
    NotNegative [Writes(0, RETURNED)] => "getrandom";
    Zero [Writes(0, Items(1, 1))] => "getentropy";
    NotNegative [Writes(0, Items(RESULT, 8))] => "getloadavg";
    Zero [Writes(0, SIGNALS)] => "sigemptyset" "sigfillset" "sigpending";
    Zero [Reads(0, SIGNALS), Writes(0, SIGNALS)] => "sigaddset" "sigdelset";
    NotNegative [Reads(0, SIGNALS)] => "sigismember";
    Zero [Reads(1, SIGNALS), Writes(2, SIGNALS)] => "sigprocmask" "pthread_sigmask";
    Zero [Writes(1, INT), Writes(2, INT)] => "pthread_getschedparam";
    Zero [Writes(1, INT)] => "sched_getparam" "pthread_attr_getdetachstate"
        "pthread_attr_getschedparam" "pthread_attr_getschedpolicy" "pthread_attr_getscope"
        "pthread_attr_getinheritsched" "pthread_mutexattr_gettype" "pthread_mutexattr_getpshared"
        "pthread_mutexattr_getprotocol" "pthread_mutexattr_getprioceiling"
        "pthread_mutexattr_getrobust" "pthread_rwlockattr_getpshared" "pthread_rwlockattr_getkind_np"
        "pthread_condattr_getpshared" "pthread_condattr_getclock" "pthread_barrierattr_getpshared";
    Zero [Writes(1, WORD), Writes(2, WORD)] => "pthread_attr_getstack";
    Zero [Writes(1, WORD)] => "pthread_attr_getstacksize" "pthread_attr_getguardsize";

    // Text and other data.
    Always [Reads(0, Product(1, 2)), Writes(0, Product(1, 2))] => "qsort" "qsort_r";
    Always [Reads(0, INT), Writes(0, INT)] => "rand_r";
    Zero [Writes(1, INT)] => "random_r";
    Zero [Writes(1, WORD)] => "drand48_r" "lrand48_r";
    Zero [Writes(1, TextUpTo(2))] => "__xpg_strerror_r";
    Always [Reads(0, Text), Reads(1, Text)] => "strcoll" "strcoll_l" "strverscmp" "fnmatch";
    Always [Reads(1, Text), Writes(0, TextUpTo(2))] => "strxfrm" "strxfrm_l";
    Zero [Reads(1, Text), Writes(0, Bytes(64))] => "regcomp";
    Always [Reads(0, WORD), Reads(1, Text)] => "regexec"@"GLIBC_2.3.4";
    Always [Writes(0, WORD)] => "regfree";
    Always [Reads(0, WideText)] => "wcslen" "wcsrchr" "wcsdup";
    Always [Reads(0, WideTextUpTo(1))] => "wcsnlen";
    Always [Reads(1, WideText), Writes(0, WideText)] => "wcscpy" "__wcscpy_chk" "wcscat"
        "__wcscat_chk";
    Always [Reads(1, WideTextUpTo(2)), Writes(0, WideText)] => "wcsncat" "__wcsncat_chk";
    Always [Reads(1, WideTextUpTo(2)), Writes(0, Items(2, 4))] => "wcsncpy" "__wcsncpy_chk";
    Always [Reads(1, Items(2, 4)), Writes(0, Items(2, 4))] => "wmemcpy" "wmemmove" "__wmemcpy_chk"
        "__wmemmove_chk";
    Always [Writes(0, Items(2, 4))] => "wmemset" "__wmemset_chk";
    NotNegative [Reads(1, TextUpTo(RESULT)), Writes(0, Items(RESULT, 4))] => "mbstowcs"
        "__mbstowcs_chk";
    NotNegative [Reads(1, INT), Writes(0, RETURNED)] => "wcstombs" "__wcstombs_chk";
    NotNegative [Writes(0, Items(RESULT, 4))] => "mbsrtowcs" "mbsnrtowcs";
    NotNegative [Writes(0, RETURNED)] => "wcsrtombs" "wcsnrtombs" "wcrtomb" "wctomb";
}
