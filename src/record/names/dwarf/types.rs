//! Types, without their typedefs and qualifiers.

use addr2line::gimli;

use super::entry::{Entry, LONGEST_CHAIN};
use crate::trace::recorded::operand::Sort;

/// The last word in the name of a lock's type, and any word in that of a signal's.
const LOCKS: [&str; 6] = ["mutex", "mtx", "lock", "spinlock", "rwlock", "rwmutex"];
const SIGNALS: [&str; 7] = [
    "cond",
    "condition",
    "condvar",
    "cnd",
    "sem",
    "semaphore",
    "barrier",
];
/// The standard library's classes that only hold a lock for a while.
const GUARDS: [&str; 4] = ["lock_guard", "unique_lock", "scoped_lock", "shared_lock"];

#[derive(Clone, Copy)]
pub struct Type<'a> {
    pub entry: Entry<'a>,
    /// The innermost typedef through which it was reached.
    pub(super) alias: Option<&'static str>,
    /// Of an array with several dimensions: how many are indexed already.
    pub indexed: usize,
}

/// A data member. Those of base classes and of anonymous members count as the struct's own.
#[derive(Clone, Copy)]
pub struct Member<'a> {
    pub name: &'static str,
    pub declared: Option<Type<'a>>,
    /// The base class that declares it.
    pub base: Option<Type<'a>>,
    /// `None` if it is static or in a virtual base.
    pub offset: Option<u64>,
    /// Of a bit-field: how many bytes it reaches into.
    pub bytes: Option<u64>,
    pub is_static: bool,
}

impl<'a> Type<'a> {
    /// The type that an entry stands for. `None` for `void`.
    pub fn new(mut entry: Entry<'a>) -> Option<Self> {
        let mut alias = None;
        for _ in 0..LONGEST_CHAIN {
            match entry.tag {
                gimli::DW_TAG_typedef => alias = entry.name(),
                gimli::DW_TAG_const_type
                | gimli::DW_TAG_volatile_type
                | gimli::DW_TAG_restrict_type
                | gimli::DW_TAG_atomic_type => {}
                _ => {
                    return Some(Self {
                        entry,
                        alias,
                        indexed: 0,
                    });
                }
            }
            entry = entry.declared_type()?;
        }
        None
    }

    /// The type of a variable, a member or a function's result, or what a pointer points to.
    pub fn of(entry: Entry<'a>) -> Option<Self> {
        Self::new(entry.declared_type()?)
    }

    pub fn is_pointer(self) -> bool {
        self.entry.tag == gimli::DW_TAG_pointer_type
    }

    pub fn is_reference(self) -> bool {
        let tags = [
            gimli::DW_TAG_reference_type,
            gimli::DW_TAG_rvalue_reference_type,
        ];
        tags.contains(&self.entry.tag)
    }

    pub fn is_array(self) -> bool {
        self.entry.tag == gimli::DW_TAG_array_type
    }

    pub fn is_struct(self) -> bool {
        is_struct(self.entry)
    }

    /// Whether it is `void *` or `char *`, as the result of an allocator is.
    pub fn is_raw_pointer(self) -> bool {
        let is_byte = |it: Self| !it.is_struct() && it.size() == Some(1);
        self.is_pointer() && Self::of(self.entry).is_none_or(is_byte)
    }

    /// Its own name, without template arguments.
    pub fn tag_name(self) -> &'static str {
        let name = self.entry.name().unwrap_or_default();
        name.split('<').next().unwrap_or_default()
    }

    /// What the source calls it. C often hides a struct's own name behind a typedef.
    pub fn name(self) -> &'static str {
        let alias = self.alias.filter(|_| self.has_private_name());
        alias.unwrap_or_else(|| self.tag_name())
    }

    pub(super) fn has_private_name(self) -> bool {
        let name = self.tag_name();
        name.is_empty() || name.starts_with('_') || name.ends_with("_s")
    }

    /// The lengths of an array's remaining dimensions, with 0 for an unknown one.
    fn lengths(self) -> Vec<u64> {
        let dimensions = self.entry.children().into_iter().skip(self.indexed);
        let lengths = dimensions.map(|it| {
            let last = || it.number(gimli::DW_AT_upper_bound)?.checked_add(1);
            it.number(gimli::DW_AT_count).or_else(last).unwrap_or(0)
        });
        lengths.collect()
    }

    /// Of an array.
    pub fn element(self) -> Option<Self> {
        let indexed = self.indexed + 1;
        match self.lengths().len() {
            2.. => Some(Self { indexed, ..self }),
            _ => Self::of(self.entry),
        }
    }

    /// `None` for a struct that is only declared.
    pub fn size(mut self) -> Option<u64> {
        let mut count = 1_u64;
        for _ in 0..LONGEST_CHAIN {
            if self.is_pointer() || self.is_reference() {
                return count.checked_mul(8);
            } else if !self.is_array() {
                return count.checked_mul(self.entry.number(gimli::DW_AT_byte_size)?);
            }
            count = (self.lengths().into_iter()).try_fold(count, u64::checked_mul)?;
            self = Self::of(self.entry)?;
        }
        None
    }

    /// One of a class template's type arguments, from 0.
    pub fn argument(self, number: usize) -> Option<Self> {
        let children = self.entry.children().into_iter();
        let mut arguments = children.filter(|it| it.tag == gimli::DW_TAG_template_type_parameter);
        Self::of(arguments.nth(number)?)
    }

    /// [`Sort::Lock`] or [`Sort::Signal`] if its name says so, and [`Sort::Scalar`] for a guard.
    pub fn synchronises(self) -> Option<Sort> {
        let name = match self.is_struct() {
            true => self.name(),
            false => self.alias.filter(|_| !self.is_pointer())?,
        };
        let words = words(name);
        if GUARDS.contains(&name) {
            Some(Sort::Scalar)
        } else if words.iter().any(|word| SIGNALS.contains(&&**word)) {
            Some(Sort::Signal)
        } else {
            LOCKS.contains(&&**words.last()?).then_some(Sort::Lock)
        }
    }

    /// Whether its name says that it only wraps a lock or a signal.
    pub fn is_wrapper(self) -> bool {
        let is_guard = |word: &String| matches!(&**word, "guard" | "locker");
        self.synchronises().is_some() || words(self.name()).last().is_some_and(is_guard)
    }
}

pub fn is_struct(entry: Entry) -> bool {
    matches!(
        entry.tag,
        gimli::DW_TAG_structure_type | gimli::DW_TAG_class_type | gimli::DW_TAG_union_type
    )
}

/// The words of `SpinLock` or `pthread_mutex_t`, in lower case and without single letters.
fn words(name: &str) -> Vec<String> {
    let (mut spaced, mut last) = (String::new(), ' ');
    for c in name.chars() {
        spaced.extend((c.is_uppercase() && last.is_lowercase()).then_some(' '));
        spaced.push(c.to_ascii_lowercase());
        last = c;
    }
    let words = spaced.split([' ', '_']).filter(|word| word.len() > 1);
    words.map(str::to_owned).collect()
}
