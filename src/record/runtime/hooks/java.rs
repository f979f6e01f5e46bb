//! Gives the `java` launcher the option that loads the agent, by running it again.
//!
//! `JAVA_TOOL_OPTIONS` would do too, but each JVM then says so on its standard error, and none starts
//! once the agent's file is gone.

use core::ffi::c_char;
use core::sync::atomic::{AtomicBool, Ordering::Relaxed};

use crate::sys::{self, File, Mode, Path};
use crate::wire::AGENT_FILE;
use crate::{call, process};

/// The hooks make methods longer, and the JIT would leave those that pass 8,000 bytes alone.
const COMPILE_ALL: &core::ffi::CStr = c"-XX:-DontCompileHugeMethods";

const EXECVE: usize = 59;

static IS_JVM: AtomicBool = AtomicBool::new(false);

/// Whether this process is a JVM that has been given the agent.
pub fn is_jvm() -> bool {
    IS_JVM.load(Relaxed)
}

type Texts = *const *const c_char;

#[used]
#[unsafe(link_section = ".init_array")]
static CONSTRUCTOR: extern "C" fn(i32, Texts, Texts) = relaunch;

extern "C" fn relaunch(count: i32, arguments: Texts, environment: Texts) {
    // SAFETY: glibc passes a constructor the arguments of `main`.
    let arguments = unsafe { core::slice::from_raw_parts(arguments, count as usize) };
    sys::keeping_errno(|| with_agent(arguments, environment));
}

fn with_agent(arguments: &[*const c_char], environment: Texts) -> Option<()> {
    // SAFETY: each argument is a string.
    let text = |argument: &*const c_char| unsafe { call::text(*argument as usize) };
    let (name, rest) = arguments.split_first()?;
    let (folder, mut buffer) = (process::folder()?, [0; 400]);
    let program = str::from_utf8(sys::read_link(c"/proc/self/exe", &mut buffer).ok()?).ok()?;
    let home = program.strip_suffix("/bin/java")?;
    File::open(
        Path::new(format_args!("{home}/lib/libjli.so")).as_c_str(),
        Mode::Inspect,
    )
    .ok()?;
    // A process may outlive the recording, as Gradle's daemon does.
    File::open(
        Path::new(format_args!("{folder}/{AGENT_FILE}")).as_c_str(),
        Mode::Inspect,
    )
    .ok()?;
    let option = Path::new(format_args!("-agentpath:{folder}/{AGENT_FILE}"));
    if rest
        .iter()
        .any(|it| text(it) == option.as_c_str().to_bytes())
    {
        IS_JVM.store(true, Relaxed);
        return None;
    }
    let added = [*name, option.as_c_str().as_ptr(), COMPILE_ALL.as_ptr()];
    let all = sys::map_private(8 * (added.len() + rest.len() + 1)).ok()? as *mut *const c_char;
    for (index, &argument) in added.iter().chain(rest).enumerate() {
        // SAFETY: the mapping has room for these, and for the null that ends them.
        unsafe { all.add(index).write(argument) };
    }
    let program = Path::new(format_args!("{program}"));
    let program = program.as_c_str().as_ptr() as usize;
    // SAFETY: both lists end in null.
    unsafe { sys::syscall(EXECVE, [program, all as usize, environment as usize]) }.ok();
    None
}
