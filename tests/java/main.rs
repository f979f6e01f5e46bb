//! Records real Java programs and builds on JDK 17, 21 and 25.

#![cfg(recorder)]

mod builds;
mod cases;
mod commands;
mod endings;
mod init;
mod loading;
mod marks;
mod programs;
mod reports;
#[allow(dead_code, reason = "most of it is for C")]
#[path = "../record/support.rs"]
mod support;
mod tools;
