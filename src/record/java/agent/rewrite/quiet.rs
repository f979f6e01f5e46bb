//! The methods that are *quiet*: nothing that they do or call is recorded.
//!
//! Some are the insides of what a recipe stands for. The others keep caches and counters for the
//! whole JVM, which would order unrelated threads and so hide races. None hands the program's data
//! from one thread to another.

use crate::policy::matches;

/// Classes, and their quiet methods.
const QUIET: &[(&str, &str)] = &[
    // Threads.
    (
        "java/lang/Thread",
        "<init> start exit join isAlive getState sleep yield interrupt interrupted isInterrupted \
         setName setDaemon setPriority genThreadName nextThreadNum",
    ),
    (
        "java/lang/VirtualThread",
        "<init> start mount unmount park* unpark sleep* tryYield yield* join* interrupt \
         isInterrupted getAndClearInterrupt after* submit* schedule* cancel* toString",
    ),
    (
        "java/lang/ThreadBuilders*",
        "newThread newVirtualThread nextThreadName unstarted",
    ),
    (
        "java/lang/ThreadGroup",
        "<init> add* remove threadTerminated",
    ),
    ("java/lang/ThreadLocal", "nextHashCode"),
    ("java/util/concurrent/Executors$DefaultThreadFactory", "*"),
    ("java/util/concurrent/ForkJoinPool", "getAndAddPoolIds"),
    (
        "java/util/concurrent/ThreadLocalRandom",
        "localInit nextSecondarySeed",
    ),
    ("java/util/Timer", "serialNumber"),
    // Asking its workers whether they are idle would put a pool's `shutdown` after their tasks.
    ("java/util/concurrent/ThreadPoolExecutor$Worker", "tryLock"),
    (
        "jdk/internal/vm/ThreadContainers",
        "registerContainer deregisterContainer",
    ),
    ("java/util/concurrent/locks/LockSupport", "park* unpark"),
    ("jdk/internal/misc/Blocker", "begin end"),
    ("sun/nio/ch/Poller", "poll* register* deregister*"),
    ("java/util/Random", "seedUniquifier next"),
    ("java/util/UUID", "randomUUID"),
    // Locks. Their conditions are quiet by a recipe.
    ("java/util/concurrent/locks/ReentrantLock", LOCK),
    (
        "java/util/concurrent/locks/ReentrantReadWriteLock*Lock",
        LOCK,
    ),
    (
        "java/util/concurrent/locks/StampedLock",
        "readLock* writeLock* try* validate unlockRead unlockWrite unstamped* isReadLocked \
         isWriteLocked getReadLockCount",
    ),
    // The lists of all files, buffers and pools that may need cleaning up.
    ("java/lang/ref/Finalizer", "<init>"),
    ("java/nio/Bits", "pageSize reserveMemory unreserveMemory"),
    ("jdk/internal/ref/Cleaner", "add remove"),
    ("jdk/internal/ref/*Cleanable*", "insert remove"),
    // Tables that grow when they are first needed, and a copy that `clone` makes of the original.
    ("java/math/BigDecimal", "bigTenToThe"),
    ("java/math/BigInteger", "getRadixConversionCache"),
    ("java/util/BitSet", "trimToSize"),
    ("java/security/Provider", "getService"),
    ("java/security/Provider$Service", "getDefaultConstructor"),
    ("sun/security/jca/ProviderConfig", "getProvider"),
    // Loading and linking.
    (
        "java/lang/ClassLoader",
        "addClass checkPackageAccess defineClass definePackage findNative getClassLoadingLock \
         getDefinedPackage loadLibrary",
    ),
    ("java/net/URLClassLoader", "findClass"),
    (
        "jdk/internal/loader/BuiltinClassLoader",
        "loadClass* findClass*",
    ),
    ("jdk/internal/loader/ClassLoaders$*", "loadClass*"),
    ("jdk/internal/loader/URLClassPath", "*"),
    ("jdk/internal/module/Modules", "*"),
    ("java/lang/Module", "isExported isOpen canRead canUse"),
    ("sun/instrument/InstrumentationImpl", "transform"),
    ("sun/launcher/LauncherHelper", "*"),
    ("com/sun/tools/javac/launcher/*", "compile*"),
    (
        "java/lang/invoke/MethodHandleNatives",
        "link* findMethodHandleType",
    ),
    ("java/lang/reflect/Constructor", "acquire*"),
    ("java/lang/reflect/Field", "acquire*"),
    ("java/lang/reflect/Method", "acquire*"),
    ("java/lang/reflect/Proxy", "getProxyConstructor"),
    ("jdk/internal/reflect/ReflectionFactory", "new*Accessor"),
    // Locales, time zones and character sets.
    ("java/nio/charset/Charset", "lookup defaultCharset"),
    ("java/text/DateFormatSymbols", "getInstance* initializeData"),
    ("java/text/DecimalFormatSymbols", "getInstance initialize"),
    ("java/text/SimpleDateFormat", "initialize"),
    ("java/util/Calendar", "setWeekCountData"),
    ("java/time/format/DateTimeTextProvider", "findStore"),
    ("sun/util/locale/provider/*", "*"),
    ("java/time/zone/ZoneRulesProvider", "getRules"),
    ("java/util/Currency", "getInstance"),
    ("java/util/Formatter", "getDecimalFormatSymbols"),
    ("java/util/Locale", "getDefault getInstance"),
    (
        "java/util/TimeZone",
        "getDefault* getDisplayName getTimeZone toZoneId",
    ),
    ("java/time/ZoneId", "of systemDefault"),
    ("java/time/ZoneOffset", "ofTotalSeconds"),
    ("java/time/zone/ZoneRules", "findTransitionArray"),
    (
        "sun/util/calendar/CalendarSystem",
        "forName getGregorianCalendar",
    ),
    // Logging, but not the program's own handlers.
    ("java/util/logging/ConsoleHandler", "publish"),
    (
        "java/util/logging/LogManager",
        "getLogManager initializeGlobalHandlers",
    ),
    ("java/util/logging/LogRecord", "<init>"),
    ("java/util/logging/Logger", "getLogger"),
    (
        "sun/util/*",
        "getAdapter getLocaleResources getPool getLocalizedObject getZoneInfo*",
    ),
    // What test runners put in the place of `System.out`.
    (
        "org/apache/maven/surefire/*ConsoleOutputCapture$*",
        "write flush",
    ),
    (
        "org/gradle/internal/io/LinePerThreadBufferingOutputStream",
        "write flush",
    ),
];

const LOCK: &str = "lock lockInterruptibly tryLock unlock isHeldByCurrentThread getHoldCount";

/// A pattern here may also have its `*` in the middle.
fn fits(pattern: &str, name: &str) -> bool {
    match pattern.split_once('*') {
        Some((start, rest)) => name.strip_prefix(start).is_some_and(|name| {
            (name.char_indices()).any(|(at, _)| matches(rest, &name[at..])) || rest.is_empty()
        }),
        None => pattern == name,
    }
}

pub fn is_quiet(class: &str, method: &str) -> bool {
    let mut entries = QUIET.iter().filter(|it| fits(it.0, class));
    entries.any(|it| it.1.split_whitespace().any(|it| fits(it, method)))
}

/// Whether quiet code calls the program through this method, which is then recorded all the same.
pub fn is_loud(class: &str, method: &str) -> bool {
    match class {
        "java/lang/Thread" | "java/lang/VirtualThread" => {
            matches!(method, "runWith" | "dispatchUncaughtException")
        }
        "java/util/Formatter$FormatSpecifier" => method == "printString",
        _ => false,
    }
}
