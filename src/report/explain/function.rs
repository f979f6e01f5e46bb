//! C++ function names, cut down to what a programmer would call them.

use crate::report::model::words::short;

/// Stands for a space that belongs to a name, as in `operator new`.
const GLUE: &str = "\u{a0}";

/// Printable, and without the return type, the template arguments and the parameters.
pub(super) fn brief(function: &str) -> String {
    if let Some(name) = leading_name(function) {
        return short(&name);
    } else if function == "operator()" {
        // An inlined lambda has no other name in gcc's debug information.
        return "lambda".into();
    }
    let whole = function.replace("(anonymous namespace)::", "");
    let bare = without_brackets(&whole);
    let Some(name) = bare
        .as_deref()
        .and_then(|it| it.split_ascii_whitespace().next_back())
    else {
        return short(function);
    };
    let name = name.replace(GLUE, " ");
    let scopes = name.split("::").filter(|it| !is_inline_namespace(it));
    let scopes = Vec::from_iter(scopes);
    short(&match scopes.iter().position(|it| is_lambda(it)) {
        Some(0) => "lambda".into(),
        Some(at) => format!("lambda in {}", scopes[..at].join("::")),
        None => scopes.join("::"),
    })
}

/// The first scopes of a name that the demangler gave up on, such as `_ZSt11make_sharedI…`.
fn leading_name(mangled: &str) -> Option<String> {
    let mut rest = mangled
        .strip_prefix("_Z")?
        .trim_start_matches(['N', 'K', 'L']);
    let mut scopes = Vec::new();
    if let Some(after) = rest.strip_prefix("St") {
        (scopes, rest) = (vec!["std"], after);
    }
    loop {
        let name = rest.trim_start_matches(|c: char| c.is_ascii_digit());
        let length = rest[..rest.len() - name.len()].parse().ok();
        let Some((scope, after)) = length.and_then(|it| name.split_at_checked(it)) else {
            return (!scopes.is_empty()).then(|| scopes.join("::"));
        };
        scopes.extend((!is_inline_namespace(scope)).then_some(scope));
        rest = after;
    }
}

fn is_inline_namespace(scope: &str) -> bool {
    matches!(scope, "__cxx11" | "__1")
}

fn is_lambda(scope: &str) -> bool {
    ["{lambda", "'lambda", "$_"]
        .iter()
        .any(|it| scope.starts_with(it))
}

/// Drops brackets with their content, and the qualifiers after them. `None` if they do not pair up.
fn without_brackets(mut rest: &str) -> Option<String> {
    let (mut kept, mut depth) = (String::new(), 0usize);
    while let Some(c) = rest.chars().next() {
        let operator = operator_length(rest);
        let (piece, after) = rest.split_at(operator.unwrap_or(c.len_utf8()));
        rest = after;
        match c {
            '<' | '(' | '[' => depth += 1,
            '>' | ')' | ']' => {
                depth = depth.checked_sub(1)?;
                for qualifier in [" const", " volatile", " &&", " &"] {
                    rest = rest.strip_prefix(qualifier).unwrap_or(rest);
                }
            }
            _ if depth > 0 => {}
            _ if operator.is_some() => kept += &piece.replace(' ', GLUE),
            _ => kept += piece,
        }
    }
    (depth == 0).then_some(kept)
}

/// The length of the `operator<<` or `operator new` that `text` starts with.
fn operator_length(text: &str) -> Option<usize> {
    let rest = text.strip_prefix("operator")?;
    let length = if rest.starts_with("()") || rest.starts_with("[]") {
        2
    } else if rest.starts_with(' ') {
        rest.find(['(', '<'])?
    } else {
        rest.len()
            - rest
                .trim_start_matches(|c| "<>=-+*/%&|^!~,".contains(c))
                .len()
    };
    Some("operator".len() + length)
}

#[cfg(test)]
mod tests {
    #[test]
    fn keeps_only_the_qualified_name() {
        for (whole, brief) in [
            (
                "shop::Store::place(std::shared_ptr<Order> const&)",
                "shop::Store::place",
            ),
            ("main::{lambda()#1}::operator()() const", "lambda in main"),
            (
                "Pool::Pool(int)::$_0::operator()() const",
                "lambda in Pool::Pool",
            ),
            (
                "A::f() const::{lambda(int)#2}::operator()(int)",
                "lambda in A::f",
            ),
            (
                "std::enable_if<(1>0), void>::type f<int>(int)",
                "std::enable_if<(1>0), void>::type f<int>(int)",
            ),
            (
                "std::pair<int, int>& std::vector<int>::emplace_back<int>(int&&)",
                "std::vector::emplace_back",
            ),
            (
                "std::__cxx11::basic_string<char>::size() const",
                "std::basic_string::size",
            ),
            ("bool operator< <int>(Box<int>, Box<int>)", "operator<"),
            ("Ptr<A>::operator->() const", "Ptr::operator->"),
            (
                "std::map<int, int>::operator[](int&&)",
                "std::map::operator[]",
            ),
            ("operator delete(void*, unsigned long)", "operator delete"),
            (
                "(anonymous namespace)::name[abi:cxx11](int) [clone .cold]",
                "name",
            ),
            (
                "_ZSt11make_sharedIN4shop5StoreEJEESt10shared_ptr",
                "std::make_shared",
            ),
            ("_ZNSt3__111make_sharedIiEE", "std::make_shared"),
            ("operator()", "lambda"),
            ("demo.Bank.pay", "demo.Bank.pay"),
            ("f\x1b", "f\\u{1b}"),
        ] {
            assert_eq!(super::brief(whole), brief);
        }
    }
}
