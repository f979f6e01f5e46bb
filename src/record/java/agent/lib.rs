//! The JVMTI agent that records a JVM. `build.rs` compiles it without Cargo, so it has only `std`.
//!
//! It rewrites each class as it loads, those of the JDK too, to call the hooks in `Racelens.java`.
//! These log events into a buffer for each thread, and call [`natives`] for all that is rare.
//! `docs/internals/java.md` explains the whole.

#![deny(clippy::undocumented_unsafe_blocks)]

mod catalogue;
mod classfile;
mod compiler;
mod hooks;
mod jvm;
mod logs;
mod natives;
mod policy;
#[path = "../protocol/mod.rs"]
mod protocol;
mod recording;
mod rewrite;
mod selection;
mod sieve;
mod sys;
#[allow(dead_code, reason = "it needs only the session")]
#[path = "../../protocol/wire.rs"]
mod wire;

use std::ffi::OsStr;
use std::os::unix::ffi::OsStrExt;
use std::path::Path;
use std::sync::atomic::{AtomicBool, Ordering::SeqCst};

use jvm::{Jni, Jvmti, Object, Vm};
use protocol::definition::Tag;
use protocol::event::{OP_BITS, Op};
use recording::{Recording, recording};

const OLDEST_JAVA: u32 = 17;
const NEWEST_JAVA: u32 = 25;

/// If anything fails, the program runs unrecorded.
#[unsafe(no_mangle)]
extern "C" fn Agent_OnLoad(vm: Vm, _option: usize, _: usize) -> i32 {
    static IS_LOADED: AtomicBool = AtomicBool::new(false);
    let folder = std::env::var_os(OsStr::from_bytes(wire::FOLDER_VARIABLE.to_bytes()));
    if let Some(folder) = folder.filter(|_| !IS_LOADED.swap(true, SeqCst)) {
        load(vm, Path::new(&folder));
    }
    0
}

fn load(vm: Vm, session: &Path) -> Option<()> {
    let jvmti = vm.jvmti()?;
    let command = jvmti.property(c"sun.java.command")?;
    let program = selection::program(&command, session)?;
    let recording = Recording::begin(session, jvmti)?;
    recording.define(Tag::Program, &[std::process::id()], &program);
    let folder = std::env::current_dir().unwrap_or_default();
    recording.define(Tag::Folder, &[], &folder.to_string_lossy());

    let version = jvmti.property(c"java.vm.specification.version");
    let version = version.unwrap_or_default();
    if !(version.parse()).is_ok_and(|it| (OLDEST_JAVA..=NEWEST_JAVA).contains(&it)) {
        let known = format!("racelens records Java {OLDEST_JAVA} to {NEWEST_JAVA}");
        recording.define(
            Tag::Refusal,
            &[],
            &format!("it ran on Java {version}, and {known}"),
        );
    } else if !jvmti.listen(on_start, on_ready, on_contention, on_class) {
        recording.refuse_jvm();
    }
    Some(())
}

/// No Java code has run yet.
extern "C" fn on_start(_: Jvmti, jni: Jni) {
    if jni.define_class(hooks::bytes()).is_none() {
        sys::die("racelens: this JVM does not accept the recorder; racelens needs HotSpot");
    }
}

extern "C" fn on_ready(_: Jvmti, jni: Jni, _thread: Object) {
    let recording = recording();
    let addresses = [
        std::ptr::from_ref(recording.header) as u64,
        recording.tables as u64,
    ];
    if !jni.call_static_boolean(hooks::CLASS_FOR_JNI, c"start", c"(JJ)Z", &addresses) {
        recording.refuse_jvm();
    }
}

/// The thread is about to wait for a monitor, and may never get it.
extern "C" fn on_contention(jvmti: Jvmti, jni: Jni, _thread: Object, monitor: Object) {
    let method = jvmti.starting_method();
    let site = method.and_then(|it| catalogue::catalogue().synchronized.get(&it).copied());
    if let Some(site) = site {
        let arguments = [
            monitor.as_argument(),
            (site << OP_BITS | Op::Want as u32).into(),
        ];
        jni.call_static_boolean(
            hooks::CLASS_FOR_JNI,
            c"blocked",
            c"(Ljava/lang/Object;I)Z",
            &arguments,
        );
    }
}

/// Gives the class file that is to be loaded instead.
fn on_class(jni: Jni, loader: Object, bytes: &[u8]) -> Option<Vec<u8>> {
    rewrite::class(bytes, natives::loader(jni, loader), None)
}
