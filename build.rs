//! Compiles the recording runtime and the agent for JVMs, which the binary embeds.

use std::path::Path;
use std::process::Command;
use std::{env, thread};

fn main() {
    println!("cargo::rustc-check-cfg=cfg(recorder)");
    println!("cargo::rerun-if-changed=src/record/runtime");
    println!("cargo::rerun-if-changed=src/record/protocol");
    println!("cargo::rerun-if-changed=src/record/java/agent");
    println!("cargo::rerun-if-changed=src/record/java/protocol");
    let setting = |name| env::var(format!("CARGO_CFG_TARGET_{name}")).unwrap_or_default();
    if ["OS", "ARCH", "ENV", "POINTER_WIDTH"].map(setting) != ["linux", "x86_64", "gnu", "64"] {
        return;
    }
    println!("cargo::rustc-cfg=recorder");
    // Each compilation uses one core.
    thread::scope(|scope| {
        scope.spawn(|| compile("java/agent/lib.rs", "agent.so", "libracelens-agent.so"));
        compile("runtime/lib.rs", "runtime.so", "libtsan.so.2");
        // The launcher overwrites this name, so it is longer than any that it stands for.
        compile("runtime/alias.rs", "alias.so", &"@".repeat(40));
    });
}

fn compile(source: &str, output: &str, soname: &str) {
    let variable = |name| env::var(name).expect("cargo sets this variable");
    // Under `cargo clippy` the wrapper is clippy, which then checks the runtime too.
    let wrapper = env::var("RUSTC_WORKSPACE_WRAPPER").unwrap_or_default();
    let mut command = if wrapper.contains("clippy") {
        let mut clippy = Command::new(wrapper);
        clippy.arg(variable("RUSTC"));
        clippy
    } else {
        Command::new(variable("RUSTC"))
    };
    command
        .arg(Path::new("src/record").join(source))
        .args(["--edition=2024", "--crate-type=cdylib"])
        .arg(format!(
            "--crate-name=racelens_{}",
            output.trim_end_matches(".so")
        ))
        .arg("--target")
        .arg(variable("TARGET"))
        .args([
            "-Copt-level=3",
            "-Cpanic=abort",
            "-Clto",
            "-Ccodegen-units=1",
        ])
        .args(["-Cforce-unwind-tables=yes", "-Cstrip=debuginfo"])
        .arg(format!("-Clink-arg=-Wl,-soname,{soname}"))
        .arg("-o")
        .arg(Path::new(&variable("OUT_DIR")).join(output));
    if let Ok(linker) = env::var("RUSTC_LINKER") {
        command.arg(format!("-Clinker={linker}"));
    }
    let status = command.status().expect("rustc starts");
    assert!(status.success(), "the recording runtime did not compile");
}
