//! Turns a panic into a message for the user.

use std::any::Any;

pub fn describe_panic(during: &str, panic: &(dyn Any + Send)) -> String {
    let text = panic.downcast_ref::<&str>().copied();
    let cause = text.or_else(|| panic.downcast_ref::<String>().map(String::as_str));
    let cause = cause.unwrap_or("unknown cause");
    format!("internal error in {during}: {cause}. This is a bug in racelens; please report it")
}
