//! Generates the workloads, checks the answers of `racelens check`, and prints time and memory.
//!
//!     cargo bench --bench scale -- [--keep] [SIZE...] [WORKLOAD...]
//!
//! A size is a number of events, such as `10M`. With no arguments it prints the whole table of
//! `docs/internals/performance.md`, which takes 4 GB of disk. `--keep` leaves the traces in `target/tmp`.

mod workloads;

use std::collections::BTreeSet;
use std::path::{Path, PathBuf};
use std::process::{Command, ExitCode, Stdio};
use std::time::Instant;
use std::{env, fs};

use serde_json::Value;
use wait4::Wait4;

/// Each time is the least of three runs, or of two for a file larger than this.
const LARGE_FILE: u64 = 1 << 30;

struct Measured {
    seconds: f64,
    peak_bytes: u64,
}

fn main() -> ExitCode {
    let mut arguments: Vec<_> = env::args().skip(1).filter(|a| a != "--bench").collect();
    let keep = arguments.extract_if(.., |a| a == "--keep").count() > 0;
    let mut sizes: Vec<_> = arguments.iter().filter_map(|a| parse_size(a)).collect();
    let mut names = arguments.clone();
    names.retain(|name| parse_size(name).is_none());
    if sizes.is_empty() {
        sizes = vec![10_000_000];
    }
    if names.is_empty() {
        names = workloads::names().map(String::from).collect();
    }

    println!(
        "| Workload | Events | Time | With `--deadlocks` | × md5sum | Peak memory | Bytes an event | Answer |"
    );
    println!("| --- | ---: | ---: | ---: | ---: | ---: | ---: | --- |");
    let mut right = true;
    for size in sizes {
        names
            .iter()
            .for_each(|name| right &= workload(name, size, keep));
    }
    if arguments.is_empty() {
        right &= jigsaw();
        for name in ["bank", "handoff", "phases", "hot", "gadgets"] {
            right &= workload(name, 100_000_000, keep);
        }
        right &= workload("bank", 216_000_000, keep);
    }
    if right {
        ExitCode::SUCCESS
    } else {
        ExitCode::FAILURE
    }
}

fn parse_size(text: &str) -> Option<u64> {
    let units = [("K", 1000), ("M", 1_000_000), ("", 1)];
    (units.iter())
        .find_map(|(unit, factor)| Some(text.strip_suffix(unit)?.parse::<u64>().ok()? * factor))
}

fn scratch(name: &str) -> PathBuf {
    Path::new(env!("CARGO_TARGET_TMPDIR")).join(name)
}

fn workload(name: &str, size: u64, keep: bool) -> bool {
    let path = scratch(&format!("{name}-{size}.std"));
    let expected = workloads::generate(name, size, &path);
    let right = row(name, &path, |races| {
        let location = |access: &Value| access["location"].as_str()?.parse::<u32>().ok();
        let pair = |race: &Value| {
            let (a, b) = (
                location(&race["accesses"][0])?,
                location(&race["accesses"][1])?,
            );
            Some((a.min(b), a.max(b)))
        };
        races.iter().map(pair).collect::<Option<BTreeSet<_>>>() == Some(expected)
    });
    if !keep {
        fs::remove_file(path).expect("remove trace");
    }
    right
}

/// A public trace with an injected race. It is not part of the repository.
fn jigsaw() -> bool {
    let beside = Path::new(env!("CARGO_MANIFEST_DIR")).join("../shared");
    let shared = env::var_os("RACELENS_SHARED").map_or(beside, PathBuf::from);
    let path = shared.join("traces/injected/jigsaw-219.std");
    if !path.exists() {
        println!("\njigsaw-219 was left out: {} is absent", path.display());
        return true;
    }
    row("jigsaw-219", &path, |races| {
        races.iter().any(|race| race["variable"] == "BUGGY_ADDR")
    })
}

fn row(name: &str, trace: &Path, is_right: impl FnOnce(&[Value]) -> bool) -> bool {
    let out = scratch("output");
    let check = |flags: &[&str]| {
        let mut command = Command::new(env!("CARGO_BIN_EXE_racelens"));
        measure(command.arg("check").args(flags).arg(trace), &out)
    };
    let ([mut md5sum, mut seconds, mut with_deadlocks], mut peak) = ([f64::MAX; 3], 0);
    let is_large = fs::metadata(trace).expect("read trace").len() > LARGE_FILE;
    for _ in 0..if is_large { 2 } else { 3 } {
        md5sum = md5sum.min(measure(Command::new("md5sum").arg(trace), &out).seconds);
        let run = check(&[]);
        (seconds, peak) = (seconds.min(run.seconds), peak.max(run.peak_bytes));
        with_deadlocks = with_deadlocks.min(check(&["--deadlocks"]).seconds);
    }
    check(&["--deadlocks", "--format", "json"]);
    let report: Value =
        serde_json::from_slice(&fs::read(&out).expect("read report")).expect("JSON");
    let races = report["races"].as_array().expect("races");
    let events = report["traces"][0]["events"].as_f64().expect("events");
    let deadlocks = report["deadlocks"].as_array().expect("deadlocks").len();
    let right = report["complete"] == true && deadlocks == deadlocks_of(name) && is_right(races);
    println!(
        "| {name} | {:.1}M | {seconds:.2} s | {with_deadlocks:.2} s | {:.1} | {} MB | {:.0} | {} found, {} |",
        events / 1e6,
        seconds / md5sum,
        peak / 1_000_000,
        peak as f64 / events,
        races.len(),
        if right { "right and complete" } else { "WRONG" },
    );
    right
}

/// Exhaustive search finds two in one of the random gadgets.
fn deadlocks_of(workload: &str) -> usize {
    match workload {
        "crossed" => 1,
        "gadgets-random" => 2,
        _ => 0,
    }
}

fn measure(command: &mut Command, out: &Path) -> Measured {
    let out = fs::File::create(out).expect("create output");
    let start = Instant::now();
    let started = command.stdout(out).stderr(Stdio::null()).spawn();
    let ended = started
        .and_then(|mut child| child.wait4())
        .expect("run command");
    assert!(
        matches!(ended.status.code(), Some(0 | 1)),
        "{command:?}: {}",
        ended.status
    );
    Measured {
        seconds: start.elapsed().as_secs_f64(),
        peak_bytes: ended.rusage.maxrss,
    }
}
