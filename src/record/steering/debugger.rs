//! Attaches gdb or lldb to the threads of a meeting.
//!
//! The commands hold only numbers, so no text from a trace or a program reaches a debugger.

use std::ffi::OsStr;
use std::fmt::Write;
use std::fs::File;
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};

use anyhow::{Context, ensure};

use super::result::{Meeting, Stander};
use crate::record::locate;
use crate::record::program::binary::Binary;

pub struct Debugger(PathBuf);

/// The frame of one thread of a meeting that the user wants to see.
pub struct Focus<'a> {
    pub thread: &'a Stander,
    /// Its code address, and how many functions are inlined into it there.
    pub address: u64,
    pub inlined: u32,
}

impl Focus<'_> {
    /// The thread's next instruction in the program, if it has yet to make its access there. gdb
    /// runs it alone that far, so that stacks and stepping start in the program. lldb 14 would
    /// sometimes let the other threads run too.
    fn exit(&self) -> Option<u64> {
        let (address, code) = self.thread.stack.first()?;
        let code = code.as_ref()?;
        let binary = Binary::open(Path::new(&code.module.path))?;
        let hook = binary.callee(code.offset)?.strip_prefix("__tsan_")?;
        let is_plain = ["read", "write", "vptr"].iter().any(|it| hook.contains(it));
        (is_plain && binary.build() == code.module.build).then_some(*address)
    }
}

impl Debugger {
    /// The named one, or else gdb, or else lldb.
    pub fn find(name: Option<&OsStr>) -> anyhow::Result<Self> {
        let found = match name {
            Some(name) => locate(name).with_context(|| format!("cannot find {}", name.display())),
            None => (["gdb", "lldb"]
                .into_iter()
                .find_map(|it| locate(it.as_ref())))
            .context("--debug needs gdb or lldb; install one, or name it with --debugger"),
        };
        found.map(Self)
    }

    fn is_lldb(&self) -> bool {
        let name = self.0.file_name().unwrap_or_default();
        name.to_string_lossy().contains("lldb")
    }

    /// Returns when the user has left it.
    pub fn attach(&self, meeting: &Meeting, threads: &[Focus]) -> anyhow::Result<()> {
        let script = tempfile::NamedTempFile::with_prefix("racelens-")?;
        let mut command = self.command(meeting);
        if self.is_lldb() {
            command.args(["-O", "settings set stop-disassembly-display never"]);
            let commands = self.lldb_commands(meeting, threads)?;
            command.args(commands.lines().flat_map(|it| ["-o", it]));
        } else {
            std::fs::write(&script, gdb_commands(meeting, threads)?)?;
            // In a small terminal, the pager would stop in the middle of the script.
            command.args(["-iex", "set pagination off"]);
            command.args(["-iex", "set print thread-events off"]);
            command.args(["-q", "-x"]).arg(script.path());
        }
        // A file on standard input was the program's.
        let input = std::fs::metadata("/dev/stdin");
        if input.is_ok_and(|it| it.is_file())
            && let Ok(terminal) = File::open("/dev/tty")
        {
            command.stdin(terminal);
        }
        let name = self.0.display();
        let status = (command.status()).with_context(|| format!("cannot run {name}"))?;
        ensure!(status.success(), "{name} ended with {status}");
        Ok(())
    }

    fn command(&self, meeting: &Meeting) -> Command {
        let mut command = Command::new(&self.0);
        command.arg("-p").arg(meeting.process_id.to_string());
        command
    }

    /// lldb's commands have no loops, and its Python is often missing. So a first visit reads the
    /// numbers of the threads and the frames.
    fn lldb_commands(&self, meeting: &Meeting, threads: &[Focus]) -> anyhow::Result<String> {
        let format = r"frame ${thread.id%tid} ${frame.pc} ${thread.index} ${frame.index}\n";
        let output = (self.command(meeting).args(["--batch", "--no-lldbinit"]))
            .args(["-o", &format!("settings set frame-format \"{format}\"")])
            .args(["-o", "thread backtrace all", "-o", "process detach"])
            .stdin(Stdio::null())
            .output()
            .with_context(|| format!("cannot run {}", self.0.display()))?;
        let text = String::from_utf8_lossy(&output.stdout);
        let frames = Vec::from_iter(text.lines().filter_map(lldb_frame));
        let find = |thread: &Stander, address: u64| {
            let mut own = frames.iter().filter(|it| it[0] == u64::from(thread.id));
            let found = own.find(|it| it[1] == address).map(|it| (it[2], it[3]));
            let errors = String::from_utf8_lossy(&output.stderr);
            found.with_context(|| format!("lldb did not find the threads: {}", errors.trim()))
        };
        let mut script = format!("memory write --size 4 {:#x} 1\n", meeting.thaw);
        for focus in threads.iter().rev() {
            let (thread, frame) = find(focus.thread, focus.address)?;
            let frame = frame + u64::from(focus.inlined);
            writeln!(script, "thread select {thread}\nframe select {frame}")?;
        }
        Ok(script)
    }
}

/// The four numbers of a line in the format of [`Debugger::lldb_commands`].
fn lldb_frame(line: &str) -> Option<[u64; 4]> {
    let number = |word: &str| match word.strip_prefix("0x") {
        Some(digits) => u64::from_str_radix(digits, 16).ok(),
        None => word.parse().ok(),
    };
    let words = line.split_once("frame ")?.1.split_whitespace();
    Vec::from_iter(words.map_while(number)).try_into().ok()
}

/// gdb forgets the selected frame of a thread that is not current, so each thread gets a command
/// that selects it and its frame.
fn gdb_commands(meeting: &Meeting, threads: &[Focus]) -> Result<String, std::fmt::Error> {
    let mut script = String::from("define racelens-number\n");
    for (number, focus) in (1..).zip(threads) {
        let handle = focus.thread.handle;
        writeln!(
            script,
            "if $fs_base == {handle:#x}\nset $racer{number} = $_thread\nend"
        )?;
    }
    writeln!(script, "end\nthread apply all -q racelens-number")?;
    writeln!(script, "set *(int *) {:#x} = 1", meeting.thaw)?;
    writeln!(script, "set scheduler-locking on")?;
    for (number, focus) in (1..).zip(threads) {
        let (address, inlined) = (focus.address, focus.inlined);
        writeln!(
            script,
            "define racer{number}
               pipe thread $racer{number} | cat >/dev/null
               while (unsigned long) $pc != {address:#x}
                 up-silently
               end
               up-silently {inlined}
               printf \"racer{number} is thread %d:\\n\", $_thread
               frame
             end"
        )?;
        if let Some(exit) = focus.exit() {
            // `pipe` hides the output, which would be about the runtime's frames.
            for step in [
                &format!("thread $racer{number}"),
                &format!("tbreak *{exit:#x}"),
                "continue",
            ] {
                writeln!(script, "pipe {step} | cat >/dev/null")?;
            }
        }
    }
    writeln!(script, "set scheduler-locking replay")?;
    for number in (1..=threads.len()).rev() {
        writeln!(script, "racer{number}")?;
    }
    Ok(script)
}
