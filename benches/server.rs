//! Measures `racelens lsp` from the editor's side: `cargo bench --bench server [-- WORKLOAD]`.

#[path = "../tests/lsp/connection.rs"]
mod connection;
mod workloads;

use std::collections::BTreeSet;
use std::fs::{self, File};
use std::io::{BufWriter, Write};
use std::path::PathBuf;
use std::process::ExitCode;
use std::thread::sleep;
use std::time::{Duration, Instant};

use serde_json::{Value, json};
use tower_lsp::lsp_types::Url;

use connection::Connection;

const LARGE_EVENTS: u64 = 10_000_000;
const MEDIUM_EVENTS: usize = 500_000;
const SMALL_EVENTS: usize = 20_000;
/// The lines of bank.c, counted from 1, on which each trace's race starts.
const SMALL_LINE: usize = 100;
const LARGE_LINE: usize = 500;
const SAMPLES: usize = 1000;
const WARM_UP: usize = 5;
const REPLACEMENTS: usize = 100;
/// What the allocator may add or give back without any leak. One leaked trace is about 1 MB.
const MEMORY_NOISE_MB: f64 = 4.0;

struct Editor {
    connection: Connection,
    dir: tempfile::TempDir,
    status: Value,
    /// The token of the latest progress that has begun and not ended.
    progress: Option<Value>,
}

impl Editor {
    fn start() -> Self {
        let dir = tempfile::tempdir().unwrap();
        fs::create_dir_all(dir.path().join("project/.racelens")).unwrap();
        let source = (0..2000).map(|line| format!("    total += step({line});\n"));
        let source = String::from_iter(source);
        fs::write(dir.path().join("project/bank.c"), &source).unwrap();
        let mut editor = Self {
            connection: Connection::open(&dir.path().join("cache")),
            dir,
            status: Value::Null,
            progress: None,
        };
        let capabilities = json!({
            "window": {"workDoneProgress": true, "showDocument": {"support": true}},
            "experimental": {"racelensStatus": true},
        });
        let params = json!({"rootUri": editor.uri(""), "capabilities": capabilities});
        editor.request("initialize", params);
        editor.connection.notify("initialized", json!({}));
        let document =
            json!({"uri": editor.uri("bank.c"), "languageId": "c", "version": 0, "text": source});
        let opened = json!({"textDocument": document});
        editor.connection.notify("textDocument/didOpen", opened);
        editor.until_state("idle");
        editor
    }

    fn path(&self, file: &str) -> PathBuf {
        self.dir.path().join("project").join(file)
    }

    fn uri(&self, file: &str) -> Url {
        Url::from_file_path(self.path(file)).unwrap()
    }

    fn next(&mut self) -> Value {
        let message = self.connection.receive(Duration::from_secs(300));
        let message = message.expect("the server went silent");
        let params = &message["params"];
        match message["method"].as_str() {
            Some("racelens/status") => self.status = params.clone(),
            Some("$/progress") if params["value"]["kind"] == "end" => {
                self.progress.take_if(|token| *token == params["token"]);
            }
            Some("$/progress") => self.progress = Some(params["token"].clone()),
            Some(method) if message.get("id").is_some() => {
                let result = (method == "window/showDocument").then(|| json!({"success": true}));
                let reply = json!({"id": message["id"], "result": result});
                self.connection.send(reply);
            }
            _ => {}
        }
        message
    }

    fn until(&mut self, done: impl Fn(&Self) -> bool) {
        while !done(self) {
            self.next();
        }
    }

    fn until_state(&mut self, state: &str) {
        self.until(|editor| editor.status["state"] == state);
    }

    fn request(&mut self, method: &str, params: Value) -> Value {
        let id = self.connection.ask(method, params);
        loop {
            let mut message = self.next();
            if message["id"] == id && message["method"].is_null() {
                return message["result"].take();
            }
        }
    }

    fn timed(&mut self, method: &str, params: Value) -> Duration {
        let started = Instant::now();
        assert!(!self.request(method, params).is_null(), "no answer");
        started.elapsed()
    }

    fn analyze_large(&mut self) {
        self.until(|editor| editor.progress.is_none() && editor.status["state"] == "idle");
        let params = json!({"command": "racelens.analyze", "arguments": ["large.std"]});
        self.request("workspace/executeCommand", params);
        self.until(|editor| editor.progress.is_some() && editor.status["state"] == "analyzing");
    }

    /// Puts a new small trace in place, and times how long its race takes to be published.
    fn replace_small(&mut self, events: usize, line: usize) -> Duration {
        let staged = self.dir.path().join("staged");
        write_trace(File::create(&staged).unwrap(), events, line);
        let started = Instant::now();
        fs::rename(staged, self.path(".racelens/small.std")).unwrap();
        while self.next()["params"]["diagnostics"][0]["range"]["start"]["line"] != line - 1 {}
        let elapsed = started.elapsed();
        self.until_state("idle");
        elapsed
    }

    fn resident_mb(&self) -> f64 {
        sleep(Duration::from_millis(300));
        let pid = self.connection.process.id();
        let status = fs::read_to_string(format!("/proc/{pid}/status")).expect("Linux's /proc");
        let rest = status.split("VmRSS:").nth(1).unwrap();
        let kilobytes: f64 = rest.split_whitespace().next().unwrap().parse().unwrap();
        kilobytes / 1024.0
    }
}

/// Eight threads update accounts under locks. The one race, between `line` and the next, spans the
/// whole trace and needs a critical section moved to the end.
fn write_trace(file: File, events: usize, line: usize) {
    let mut out = BufWriter::new(file);
    let mut emit = |thread: u32, op: &str, target: &str, line: usize| {
        writeln!(out, "T{thread}|{op}({target})|bank.c:{line}").unwrap();
    };
    (1..=9).for_each(|thread| emit(0, "fork", &format!("T{thread}"), 1));
    emit(9, "w", "total", line);
    emit(9, "acq", "account0", 2);
    emit(9, "rel", "account0", 3);
    let mut random = fastrand::Rng::with_seed(1);
    for _ in 0..events / 5 {
        let (thread, account) = (random.u32(1..=8), format!("account{}", random.u32(..64)));
        emit(thread, "w", &format!("own{thread}"), 10);
        for (line, op) in (11..).zip(["acq", "r", "w", "rel"]) {
            emit(thread, op, &account, line);
        }
    }
    emit(1, "r", "total", line + 1);
    out.flush().unwrap();
}

/// Writes the workload named on the command line, with its racing locations from `LARGE_LINE` on,
/// and returns how many races it has.
fn write_large(editor: &Editor) -> usize {
    let asked = workloads::names().find(|name| std::env::args().any(|it| it == *name));
    let path = editor.path("large.std");
    let races = workloads::generate(asked.unwrap_or("bank"), LARGE_EVENTS, &path);
    let ids = BTreeSet::from_iter(races.iter().flat_map(|&(first, second)| [first, second]));
    let lines = (LARGE_LINE..).zip(ids);
    let locations = String::from_iter(lines.map(|(line, id)| format!("{id} bank.c:{line}\n")));
    fs::write(editor.path("large.std.locations"), locations).unwrap();
    races.len()
}

/// Prints one row of the table, and returns whether it meets its target.
fn row(what: &str, mut samples: Vec<Duration>, percentile: usize, target_ms: f64) -> bool {
    samples.sort();
    let count = samples.len();
    let at = |percent: usize| samples[(count * percent).div_ceil(100) - 1].as_secs_f64() * 1e3;
    let (median, worst) = (at(50), at(percentile));
    println!(
        "{what:<42} p{percentile:<3} {worst:>6.1} ms  (target {target_ms}; median {median:.1} of {count})"
    );
    worst <= target_ms
}

/// Returns the time to squiggles of each replacement, and whether memory stayed level.
fn replacements(editor: &mut Editor, events: usize) -> (Vec<Duration>, bool) {
    let replace = |editor: &mut Editor, round| editor.replace_small(events, SMALL_LINE + 2 * round);
    let mut times = Vec::from_iter((1..=WARM_UP).map(|round| replace(editor, round)));
    let before = editor.resident_mb();
    times.extend((1..=REPLACEMENTS).map(|round| replace(editor, WARM_UP + round)));
    let after = editor.resident_mb();
    let what = format!(
        "memory, {REPLACEMENTS} replacements of {}K events",
        events / 1000
    );
    println!("{what:<42} {before:.1} MB, then {after:.1} MB  (target: no growth)");
    (times, after - before <= MEMORY_NOISE_MB)
}

/// Also returns how long the last analysis took.
fn requests_during_analysis(editor: &mut Editor, races: usize) -> (bool, Duration) {
    let (mut hovers, mut jumps, mut took) = (Vec::new(), Vec::new(), Duration::ZERO);
    // The second line has a race from the second analysis on, with a witness of millions of steps.
    for line in [SMALL_LINE].into_iter().chain([LARGE_LINE; 100]) {
        let position = json!({"line": line - 1, "character": 5});
        let at = json!({"textDocument": {"uri": editor.uri("bank.c")}, "position": position});
        let jump = json!({"command": "racelens.goToPartner", "arguments": [at]});
        editor.analyze_large();
        let started = Instant::now();
        while editor.status["state"] == "analyzing" {
            hovers.push(editor.timed("textDocument/hover", at.clone()));
            jumps.push(editor.timed("workspace/executeCommand", jump.clone()));
            sleep(Duration::from_millis(3));
        }
        took = started.elapsed();
        assert_eq!(editor.status["races"], races);
        if line == LARGE_LINE && hovers.len() >= SAMPLES {
            break;
        }
    }
    let hover = row("hover while 10M events are analysed", hovers, 99, 20.0);
    let jump = row("jump while 10M events are analysed", jumps, 99, 20.0);
    (hover && jump, took)
}

/// Cancels at points spread over the analysis. Progress ends only once the work has stopped.
fn cancellations(editor: &mut Editor, analysis: Duration) -> bool {
    const POINTS: u32 = 20;
    let mut times = Vec::new();
    for point in 0..POINTS {
        editor.analyze_large();
        sleep(analysis * point / POINTS);
        let (started, token) = (Instant::now(), json!({"token": editor.progress}));
        let cancel = "window/workDoneProgress/cancel";
        editor.connection.notify(cancel, token);
        editor.until(|editor| editor.progress.is_none());
        let elapsed = started.elapsed();
        editor.until_state("idle");
        if editor.status["complete"] == false {
            times.push(elapsed);
        }
    }
    row("cancelling the analysis of 10M events", times, 100, 200.0)
}

fn main() -> ExitCode {
    let mut editor = Editor::start();
    let (times, level) = replacements(&mut editor, SMALL_EVENTS);
    let (_, stays_level) = replacements(&mut editor, MEDIUM_EVENTS);
    let quick = row("new 20K-event trace to squiggles", times, 99, 300.0);
    editor.replace_small(SMALL_EVENTS, SMALL_LINE);
    let races = 1 + write_large(&editor);
    let (responsive, analysis) = requests_during_analysis(&mut editor, races);
    println!("{:<42} {analysis:.1?}", "the analysis of 10M events");
    let cancels = cancellations(&mut editor, analysis);
    if level && stays_level && quick && responsive && cancels {
        return ExitCode::SUCCESS;
    }
    eprintln!("a target was missed");
    ExitCode::FAILURE
}
