//! What the instruction at a code address does, told by the function that it calls.

use crate::record::program::binary::demangle;

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum Callee {
    /// The compiler's hook for an access, with the size if it is a fixed one.
    Access { size: Option<u64>, writes: bool },
    /// The hook for an atomic operation of this size.
    Atomic(u64),
    /// The hooks for the pointer to a class's table of virtual functions.
    VirtualTable,
    /// By the last part of its name.
    Function(String),
    /// A call through a pointer.
    Unknown,
}

impl Callee {
    pub fn of_symbol(symbol: &str) -> Self {
        let Some(hook) = symbol.strip_prefix("__tsan_") else {
            // gcc gives the specialised copies of a function a suffix.
            return Self::named(&demangle(symbol.split('.').next().unwrap_or_default()));
        };
        let digits = String::from_iter(hook.chars().filter(char::is_ascii_digit));
        let (size, writes) = (digits.parse::<u64>().ok(), hook.contains("write"));
        match size {
            _ if hook.starts_with("vptr") => Self::VirtualTable,
            Some(bits) if hook.starts_with("atomic") => Self::Atomic(bits / 8),
            _ if writes && !hook.contains("lock") || hook.starts_with("read") => {
                Self::Access { size, writes }
            }
            Some(_) => Self::Access { size, writes },
            None if hook.starts_with("mem") => Self::Function(hook.into()),
            None => Self::Function(symbol.into()),
        }
    }

    /// From a demangled name, with or without its scopes, result and parameters.
    pub fn named(function: &str) -> Self {
        let function = function.replace("(anonymous namespace)", "");
        let (mut depth, mut name) = (0_u32, String::new());
        for (at, c) in function.char_indices() {
            let rest = &function[at..];
            if depth == 0
                && name.is_empty()
                && let Some(operator) = operator(rest)
            {
                return Self::Function(operator.into());
            }
            match c {
                '(' if depth == 0 && !rest.contains("::{lambda") && !rest.contains("::$_") => break,
                '<' | '(' | '{' | '[' => depth += 1,
                '>' | ')' | '}' | ']' => depth = depth.saturating_sub(1),
                _ if depth > 0 => {}
                ':' | ' ' => name.clear(),
                _ => name.push(c),
            }
        }
        Self::Function(name)
    }
}

/// The `operator[]` or `operator new` that a text starts with.
fn operator(text: &str) -> Option<&str> {
    let rest = text.strip_prefix("operator")?;
    let known = ["()", " new[]", " new", " delete", "<<", "<=", "<"];
    let length = match known.iter().find(|it| rest.starts_with(**it)) {
        Some(operator) => operator.len(),
        None if rest.starts_with(|c: char| c.is_alphanumeric() || c == '_') => return None,
        None => rest.find(['(', '<']).unwrap_or(rest.len()),
    };
    Some(&text[.."operator".len() + length])
}

#[cfg(test)]
mod tests {
    use super::Callee;

    #[test]
    fn a_function_goes_by_the_last_part_of_its_name() {
        for (full, last) in [
            (
                "std::vector<int, std::allocator<int> >::push_back(int&&)",
                "push_back",
            ),
            ("std::shared_ptr<A> std::make_shared<A>()", "make_shared"),
            ("std::map<int, int>::operator[](int const&)", "operator[]"),
            ("(anonymous namespace)::name[abi:cxx11](int)", "name"),
            ("operator new[](unsigned long)", "operator new[]"),
            ("operator=<int>", "operator="),
            ("operators", "operators"),
        ] {
            assert_eq!(Callee::named(full), Callee::Function(last.into()));
        }
    }
}
