//! How much of the JDK is recorded. Names have slashes.

use crate::classfile::{Declaration, access};

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Mode {
    /// Not at all. These classes keep no state in Java, and leave all callbacks to their callers.
    Untouched,
    /// Only what it does through `Unsafe`, and its recipes. Its own state cannot race, so what it
    /// has the rest of the JDK do for it is quiet.
    Bare,
    Full,
}

const UNTOUCHED: &[&str] = &[
    "java/lang/Math",
    "java/lang/Object",
    "java/lang/StrictMath",
    "java/util/Objects",
    "jdk/internal/misc/Unsafe",
    "jdk/internal/util/Preconditions",
    "jdk/internal/vm/Continuation*",
    "jdk/internal/vm/StackChunk",
];

const BARE: &[&str] = &[
    "java/lang/Boolean",
    "java/lang/Byte",
    "java/lang/Character",
    "java/lang/CharacterData*",
    "java/lang/Class",
    "java/lang/Double",
    "java/lang/Enum",
    "java/lang/Float",
    "java/lang/Integer",
    "java/lang/Long",
    "java/lang/Number",
    "java/lang/Short",
    "java/lang/String",
    "java/lang/StringCoding",
    "java/lang/StringConcatHelper*",
    "java/lang/StringLatin1",
    "java/lang/StringUTF16",
    "java/lang/VirtualThread*",
    "java/lang/invoke/*",
    "jdk/internal/misc/ScopedMemoryAccess",
    "jdk/internal/util/DecimalDigits",
    "sun/invoke/*",
    "sun/misc/Unsafe",
];

/// What bare classes call with their caller's objects, or only to build a message.
const PASSED_ON: &[&str] = &[
    "java/lang/AbstractStringBuilder",
    "java/lang/CharSequence",
    "java/lang/Iterable",
    "java/lang/Runnable",
    "java/lang/StringBuffer",
    "java/lang/StringBuilder",
    "java/lang/reflect/Constructor",
    "java/util/Formatter",
    "java/util/Iterator",
    "java/util/function/Function",
];

/// The JIT replaces these methods with code of its own, which would log nothing. So their classes get
/// copies under other names, and calls go to those. An empty descriptor stands for any.
const INTRINSICS: &[[&str; 3]] = &[
    [
        "java/util/Arrays",
        "copyOf",
        "([Ljava/lang/Object;ILjava/lang/Class;)",
    ],
    [
        "java/util/Arrays",
        "copyOfRange",
        "([Ljava/lang/Object;IILjava/lang/Class;)",
    ],
    ["java/util/Arrays", "equals", "([B[B)"],
    ["java/util/Arrays", "equals", "([C[C)"],
    [
        "java/util/DualPivotQuicksort",
        "partition",
        "(Ljava/lang/Class;",
    ],
    ["java/util/DualPivotQuicksort", "sort", "(Ljava/lang/Class;"],
    ["jdk/internal/util/ArraysSupport", "vectorizedHashCode", ""],
    ["jdk/internal/util/ArraysSupport", "vectorizedMismatch", ""],
];

/// Ends the name of such a copy.
pub const COPY_SUFFIX: &str = "$racelens";

/// A pattern is a name, or the start of one and `*`.
pub fn matches(pattern: &str, name: &str) -> bool {
    match pattern.strip_suffix('*') {
        Some(start) => name.starts_with(start),
        None => pattern == name,
    }
}

fn is_among(patterns: &[&str], name: &str) -> bool {
    patterns.iter().any(|it| matches(it, name))
}

pub fn mode(class: &str) -> Mode {
    match class {
        _ if is_among(UNTOUCHED, class) => Mode::Untouched,
        _ if is_among(BARE, class) => Mode::Bare,
        _ => Mode::Full,
    }
}

pub fn is_jdk_loader(class: &str) -> bool {
    class.ends_with("ClassLoaders$PlatformClassLoader") || class.ends_with("/DelegatingClassLoader")
}

/// The JDK's tools are in the application's loader, and so are the classes that it generates.
pub fn is_jdk_name(class: &str) -> bool {
    is_among(
        &[
            "java/*",
            "jdk/*",
            "sun/*",
            "com/sun/source/*",
            "com/sun/tools/*",
        ],
        class,
    )
}

/// Whether a call from one class to another is quiet.
pub fn is_quiet_call(caller: &str, caller_mode: Mode, callee: &str) -> bool {
    match caller_mode {
        Mode::Bare => {
            let is_failure = callee.ends_with("Exception") || callee.ends_with("Error");
            let is_jdk = is_jdk_name(callee) && !callee.starts_with('[');
            is_jdk && mode(callee) == Mode::Full && !is_failure && !is_among(PASSED_ON, callee)
        }
        _ => !has_watched_elements(caller) && callee == "java/util/Arrays",
    }
}

/// Any race on a builder's characters is one on its length too.
pub fn has_watched_elements(class: &str) -> bool {
    class != "java/lang/AbstractStringBuilder"
}

/// Whether a method changes a builder but not its length. Its reads of fields then count as writes.
pub fn changes_characters(class: &str, method: &str) -> bool {
    !has_watched_elements(class) && matches!(method, "setCharAt" | "reverse")
}

/// Whether a method mostly works on its argument, so that its receiver is no name for that memory.
pub fn looks_into_argument(class: &str, method: &str) -> bool {
    class.starts_with("java/io/") || method.ends_with("All") || method == "equals"
}

/// Whether a method can neither log nor call anything that does.
pub fn is_leaf(class: &str, method: &str) -> bool {
    match class {
        "java/lang/Object" => matches!(method, "<init>" | "getClass"),
        "java/lang/String" => matches!(method, "length" | "charAt" | "isEmpty" | "equals"),
        "java/util/Objects" => method.starts_with("check"),
        _ => matches!(class, "java/lang/Math" | "java/lang/StrictMath") && method != "random",
    }
}

pub fn is_intrinsic(class: &str, method: &str, descriptor: &str) -> bool {
    (INTRINSICS.iter()).any(|it| it[0] == class && it[1] == method && descriptor.starts_with(it[2]))
}

/// Whether a class is the inside of a `ReentrantLock` or a `ReentrantReadWriteLock`.
pub fn is_lock(class: &str) -> bool {
    class.starts_with("java/util/concurrent/locks/Reentrant") && class.ends_with("Sync")
}

/// Whether a value of this type may refer to memory that is recorded.
pub fn may_lead_to_state(descriptor: &str) -> bool {
    let class = descriptor
        .strip_prefix('L')
        .and_then(|it| it.strip_suffix(';'));
    let is_value = |it| is_among(BARE, it) && !it.ends_with("/Number") && !it.ends_with("/Enum");
    descriptor.starts_with('[') || class.is_some_and(|it| !is_value(it))
}

/// Whether the accesses to a field are recorded.
pub fn is_watched(class: &str, is_jdk: bool, field: &Declaration) -> bool {
    if field.is(access::FINAL) {
        // What the JDK's collections hold in final fields is safe to read after any publication.
        let is_collection = class.rsplit_once('/').is_some_and(|it| it.0 == "java/util");
        let matters = !is_jdk || is_collection && may_lead_to_state(&field.descriptor);
        return matters && !field.is(access::STATIC | access::SYNTHETIC);
    }
    match class {
        "java/lang/Thread" => {
            *field.name != *"interrupted" && !field.name.starts_with("threadLocal")
        }
        "java/lang/ref/Reference" => *field.name != *"referent",
        _ => mode(class) == Mode::Full && *field.name != *"$jacocoData",
    }
}

/// Whether a thread of this class and name only carries or wakes virtual threads.
pub fn serves_virtual_threads(class: &str, name: &str) -> bool {
    let is_helper = name.starts_with("VirtualThread-") || name.ends_with("Poller");
    class == "jdk/internal/misc/CarrierThread"
        || class == "jdk/internal/misc/InnocuousThread" && is_helper
}
