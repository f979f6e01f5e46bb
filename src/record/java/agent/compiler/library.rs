//! The types and the outside members that `Racelens.java` uses.

/// The descriptor of a type.
pub fn named(name: &str) -> Option<&'static str> {
    Some(match name {
        "void" => "V",
        "boolean" => "Z",
        "int" => "I",
        "long" => "J",
        "byte[]" => "[B",
        "Array" => "Ljava/lang/reflect/Array;",
        "Class" => "Ljava/lang/Class;",
        "Enum" => "Ljava/lang/Enum;",
        "Object" => "Ljava/lang/Object;",
        "Racelens" => "Ljava/lang/Racelens;",
        "System" => "Ljava/lang/System;",
        "Thread" => "Ljava/lang/Thread;",
        "Unsafe" => "Ljdk/internal/misc/Unsafe;",
        _ => return None,
    })
}

/// The descriptor of a field or a method. No two classes have one of the same name.
pub fn member(name: &str) -> &'static str {
    match name {
        "out" | "err" => "Ljava/io/PrintStream;",
        "racelens" => "Ljava/lang/Racelens;",
        "currentThread" => "()Ljava/lang/Thread;",
        "isAlive" => "()Z",
        "ordinal" => "()I",
        "getClass" => "()Ljava/lang/Class;",
        "identityHashCode" | "getLength" => "(Ljava/lang/Object;)I",
        "getUnsafe" => "()Ljdk/internal/misc/Unsafe;",
        "getInt" | "getIntVolatile" => "(Ljava/lang/Object;J)I",
        "getLong" => "(Ljava/lang/Object;J)J",
        "putInt" | "putIntRelease" => "(Ljava/lang/Object;JI)V",
        "putLong" => "(Ljava/lang/Object;JJ)V",
        "getAndAddInt" => "(Ljava/lang/Object;JI)I",
        "compareAndSetInt" => "(Ljava/lang/Object;JII)Z",
        "compareAndSetLong" => "(Ljava/lang/Object;JJJ)Z",
        _ => panic!("the compiler does not know `{name}`"),
    }
}
