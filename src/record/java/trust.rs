//! Which of the JDK's accesses can be the user's race.
//!
//! The JDK races on purpose in hundreds of caches, and is otherwise safe where it says so. What it
//! does there is *trusted*: two such accesses never race. A read acquires and a write releases, so
//! they order what they publish, unless the field has nothing to publish.

use super::protocol::definition::flag;

#[derive(Clone, Copy, Default, PartialEq, Eq)]
pub enum Trust {
    /// The program and its libraries.
    #[default]
    None,
    /// A class of the JDK that is not for several threads. Only its caches are trusted.
    Checked,
    /// Its own fields and arrays are trusted, but it may call the others for the program.
    Own,
    /// So is all that the JDK does for it.
    Sealed,
}

/// By the start of a class's name. The first that fits counts, and the rest of the JDK is sealed.
const CLASSES: &[(Trust, &str, &str)] = &[
    (
        Trust::Own,
        "java/util/",
        "concurrent/ function/ stream/ ArrayPrefixHelpers Hashtable Optional Properties Random Stack Timer Vector",
    ),
    (
        Trust::Sealed,
        "java/util/",
        "Currency ListResourceBundle Locale PropertyResourceBundle ResourceBundle ServiceLoader SimpleTimeZone TimeZone UUID",
    ),
    (
        Trust::Checked,
        "java/util/",
        "regex/Matcher zip/Adler32 zip/CRC32",
    ),
    (
        Trust::Sealed,
        "java/util/",
        "jar/ logging/ prefs/ random/ regex/ spi/ zip/",
    ),
    (
        Trust::Checked,
        "java/",
        "util/ lang/AbstractStringBuilder lang/StringBuilder",
    ),
    (
        Trust::Own,
        "java/lang/",
        "Iterable ScopedValue StringBuffer Thread",
    ),
    (
        Trust::Sealed,
        "java/text/",
        "BreakIterator DateFormatSymbols DecimalFormatSymbols FieldPosition Collat RuleBasedCollator",
    ),
    (Trust::Checked, "java/", "text/ security/MessageDigest"),
    (
        Trust::Checked,
        "java/io/",
        "DataInputStream DataOutputStream ObjectInputStream ObjectOutputStream",
    ),
    (
        Trust::Checked,
        "java/nio/",
        "Buffer ByteBuffer CharBuffer Direct DoubleBuffer FloatBuffer Heap IntBuffer LongBuffer Mapped ShortBuffer charset/CharsetDecoder charset/CharsetEncoder",
    ),
    (
        Trust::Checked,
        "jdk/internal/util/",
        "ArraysSupport ByteArray",
    ),
];

/// What runs the tests counts as part of the JDK.
const TEST_RUNNERS: &[&str] = &[
    "junit/",
    "org/apache/maven/surefire/",
    "org/gradle/",
    "org/junit/",
    "org/testng/",
    "worker/org/gradle/",
];

pub fn of_class(name: &str, is_jdk: bool) -> Trust {
    if !is_jdk && !TEST_RUNNERS.iter().any(|it| name.starts_with(it)) {
        return Trust::None;
    }
    let fits = |start: &str, rests: &str| {
        let rest = name.strip_prefix(start);
        rest.is_some_and(|rest| rests.split(' ').any(|it| rest.starts_with(it)))
    };
    (CLASSES.iter().find(|it| fits(it.1, it.2))).map_or(Trust::Sealed, |it| it.0)
}

/// Whether a class only works on the arrays that its caller gives it.
pub fn is_array_helper(name: &str) -> bool {
    let helpers = [
        "Arrays",
        "ArraysSupport",
        "ByteArray",
        "ComparableTimSort",
        "DualPivotQuicksort",
        "TimSort",
    ];
    name.rsplit('/')
        .next()
        .is_some_and(|it| helpers.contains(&it))
}

/// How the plain accesses to a field count.
#[derive(Clone, Copy, Default, PartialEq, Eq)]
pub enum Standing {
    #[default]
    Checked,
    /// Trusted, and it publishes what it refers to.
    Publishing,
    /// Trusted, and it orders nothing. Otherwise each cached hash would hide the races around it.
    Cache,
}

/// What the checked classes work out when they are only read, besides their views.
const CACHES: &[(&str, &str)] = &[
    (
        "java/util/Collections$CheckedCollection",
        "zeroLengthElementArray",
    ),
    ("java/util/Date", "cdate"),
    ("java/util/TreeMap$NavigableSubMap$EntrySetView", "size"),
    (
        "java/util/TreeMap$NavigableSubMap$EntrySetView",
        "sizeModCount",
    ),
];

pub fn of_field(class: &str, trust: Trust, name: &str, flags: u32) -> Standing {
    let is = |flag| flags & flag != 0;
    // A map makes each of its views when it is first asked for.
    let ends = ["Set", "Map", "View", "values"];
    let is_view =
        ends.iter().any(|it| name.ends_with(it)) && name != "isSet" && is(flag::REFERENCE);
    match trust {
        Trust::Checked | Trust::Own if is_view && !is(flag::STATIC | flag::FINAL) => {
            Standing::Cache
        }
        Trust::None if !is(flag::LAZY) => Standing::Checked,
        Trust::Checked if !is(flag::STATIC) && !CACHES.contains(&(class, name)) => {
            Standing::Checked
        }
        // `java.util.concurrent` hands over through plain fields too.
        Trust::Own => Standing::Publishing,
        _ if is(flag::REFERENCE) => Standing::Publishing,
        _ => Standing::Cache,
    }
}
