//! Follows braces to tell which function a line is in. It reads no headers and expands no macros.

use std::sync::Arc;

const CONTAINERS: [&str; 7] = [
    "class",
    "struct",
    "union",
    "namespace",
    "interface",
    "enum",
    "impl",
];
/// Words before a parenthesis that do not name the function.
const SPECIFIERS: [&str; 5] = [
    "__attribute__",
    "__declspec",
    "alignas",
    "decltype",
    "requires",
];

#[derive(Clone, Default)]
struct Scope {
    /// With the names of the scopes around it: `bank::Account::deposit`.
    name: Arc<str>,
    in_function: bool,
}

#[derive(Default)]
pub(super) struct Scopes {
    open: Vec<Scope>,
    /// The scopes that were open at each unfinished `#if`. They are restored for its next branch,
    /// since every branch may open the same brace.
    conditions: Vec<Vec<Scope>>,
    /// The text since the last declaration ended.
    header: String,
    in_directive: bool,
}

impl Scopes {
    /// Takes the next line, free of comments and literals, and names its function.
    pub fn line(&mut self, structure: &str) -> Option<Arc<str>> {
        let (mut function, text) = (self.function(), structure.trim());
        if self.in_directive || text.starts_with('#') {
            self.directive(text);
            return function;
        }
        for c in text.chars().chain([' ']) {
            match c {
                '{' => {
                    self.enter();
                    function = function.or_else(|| self.function());
                }
                '}' => drop(self.open.pop()),
                ';' => {}
                _ => {
                    self.header.push(c);
                    continue;
                }
            }
            self.header.clear();
        }
        function
    }

    fn function(&self) -> Option<Arc<str>> {
        let scope = self.open.last().filter(|scope| scope.in_function)?;
        Some(scope.name.clone())
    }

    fn directive(&mut self, text: &str) {
        let word = text.strip_prefix('#').filter(|_| !self.in_directive);
        let word = word.unwrap_or_default().trim_start();
        self.in_directive = text.ends_with('\\');
        if word.starts_with("if") {
            self.conditions.push(self.open.clone());
        } else if word.starts_with("endif") {
            self.conditions.pop();
        } else if word.starts_with("el") {
            self.open = self.conditions.last().unwrap_or(&self.open).clone();
        }
    }

    fn enter(&mut self) {
        let mut scope = self.open.last().cloned().unwrap_or_default();
        if !scope.in_function {
            let function = function_name(&self.header);
            scope.in_function = function.is_some();
            if let Some(name) = function.or_else(|| container_name(&self.header)) {
                let separator = if scope.name.is_empty() { "" } else { "::" };
                scope.name = format!("{}{separator}{name}", scope.name).into();
            }
        }
        self.open.push(scope);
    }
}

fn is_in_name(c: char) -> bool {
    c.is_alphanumeric() || "_$:~@".contains(c)
}

/// The first name that stands before an outermost parenthesis.
fn function_name(header: &str) -> Option<&str> {
    let mut depth = 0_usize;
    header.char_indices().find_map(|(at, c)| {
        depth = (depth + usize::from(c == '(')).saturating_sub(usize::from(c == ')'));
        if c != '(' || depth != 1 {
            return None;
        }
        let before = header[..at].trim_end();
        let bare = before.trim_end_matches(|c| "+-*/%^&|!=<>[] ".contains(c));
        let end = if bare.ends_with("operator") {
            bare
        } else {
            before
        };
        let name = before[end.trim_end_matches(is_in_name).len()..].trim_start_matches(':');
        let is_name = !name.is_empty() && !name.starts_with('@') && !SPECIFIERS.contains(&name);
        is_name.then_some(name)
    })
}

fn container_name(header: &str) -> Option<&str> {
    let words = header.split(|c| !is_in_name(c)).filter(|it| !it.is_empty());
    let pairs = words.clone().zip(words.skip(1));
    let (_, name) = pairs.filter(|(word, _)| CONTAINERS.contains(word)).last()?;
    Some(name.trim_end_matches(':'))
}
