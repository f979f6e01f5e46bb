//! Says what the numbers in events stand for. A definition is a tag, some numbers and a text.

use super::numbered;

numbered! {
    /// The numbers of each definition, and then its text.
    Tag {
        /// What the JVM runs, such as `Main`. The number is its process id.
        Program,
        /// The folder that it runs in.
        Folder,
        /// Why this JVM is not recorded.
        Refusal,
        /// Number; the name, with slashes. Classes of one name in several loaders share a number.
        ClassName,
        /// Number, 1 if it is the JDK's, the numbers of its superclass and interfaces; its source file.
        Class,
        /// Number, class, [`flag`]s; the name.
        Field,
        /// Class, 1 if stacks leave it out; the name. The sites that follow are in this method.
        Method,
        /// Number, line, action, detail; what the source calls the array or the lock. The detail is
        /// a field or a memory order.
        Site,
        /// Site, and the field that it has turned out to use.
        Resolved,
        /// The id of a `Class` object, its number, and an offset and a field for each of its fields.
        Layout,
        /// Log, and the id of its thread.
        Thread,
        /// The id of a thread; its name.
        ThreadName,
        /// A warning that something is not recorded.
        Gap,
    }
}

pub mod flag {
    pub const STATIC: u32 = 1;
    pub const FINAL: u32 = 2;
    pub const VOLATILE: u32 = 4;
    /// It refers to an object that may change.
    pub const REFERENCE: u32 = 8;
    /// Error Prone's `@LazyInit` says that it races on purpose.
    pub const LAZY: u32 = 16;
}

pub struct Definition {
    pub tag: Tag,
    pub numbers: Vec<u32>,
    pub text: String,
}

impl Definition {
    /// Its first numbers. Those that are missing are 0.
    pub fn first<const N: usize>(&self) -> [u32; N] {
        std::array::from_fn(|at| self.numbers.get(at).copied().unwrap_or_default())
    }
}

pub fn write(out: &mut Vec<u8>, tag: Tag, numbers: &[u32], text: &str) {
    let head = [tag as u32, numbers.len() as u32, text.len() as u32];
    out.extend(head.iter().chain(numbers).flat_map(|it| it.to_le_bytes()));
    out.extend(text.as_bytes());
}

/// `None` at the end, or at a definition that a kill has cut short.
pub fn read(input: &mut &[u8]) -> Option<Definition> {
    let mut number = || Some(u32::from_le_bytes(*input.split_off(..4)?.first_chunk()?));
    let (tag, count, length) = (Tag::from_number(number()?)?, number()?, number()?);
    let numbers = (0..count).map(|_| number()).collect::<Option<_>>()?;
    let text = String::from_utf8_lossy(input.split_off(..length as usize)?).into_owned();
    Some(Definition { tag, numbers, text })
}

/// `Account` for `com/acme/Bank$Account`, `Bank$1` for an anonymous class, and `int[]` for `[I`.
pub fn short_name(class: &str) -> String {
    if let Some(element) = class.strip_prefix('[') {
        let words = [
            "boolean", "byte", "char", "double", "float", "int", "long", "short",
        ];
        let word = "ZBCDFIJS".find(element).filter(|_| element.len() == 1);
        let class = element
            .strip_prefix('L')
            .unwrap_or(element)
            .trim_end_matches(';');
        return word.map_or_else(|| short_name(class), |it| words[it].into()) + "[]";
    }
    let name = class.rsplit('/').next().unwrap_or(class);
    let inner = name
        .rsplit('$')
        .next()
        .filter(|it| it.starts_with(char::is_alphabetic));
    inner.unwrap_or(name).into()
}
