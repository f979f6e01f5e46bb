//! Checks the built binary on public traces that are not ours to keep in this repository.
//!
//! They lie in `$RACELENS_SHARED`, or else in `../shared`, beside the reference model.

use std::collections::BTreeSet;
use std::path::{Path, PathBuf};
use std::process::{Command, ExitCode, Output};
use std::{env, fs};

use libtest_mimic::{Arguments, Trial};
use serde_json::Value;

/// The variable on which the authors of the injected traces guarantee a race.
const INJECTED: &str = "BUGGY_ADDR";
/// The model is slow, so a trace without an answer file has only this many more witnesses replayed.
const SAMPLE: usize = 8;
/// The traces that have deadlocks, and how many sets of lines.
const DEADLOCKS: [(&str, usize); 5] = [
    ("Bensalem.std", 1),
    ("Bensalem.data", 1),
    ("Bensalem_dlf.data", 2),
    ("Dbcp1.data", 2),
    ("jigsaw.data", 2),
];

fn main() -> ExitCode {
    let named = env::var_os("RACELENS_SHARED").map(PathBuf::from);
    let beside = Path::new(env!("CARGO_MANIFEST_DIR")).join("../shared");
    let trials = match named {
        Some(shared) => trials(&shared),
        None if beside.join("traces").is_dir() => trials(&beside),
        None => {
            eprintln!("LEFT OUT: the public traces, because ../shared/traces does not exist");
            let name = "public traces, left out without ../shared";
            vec![Trial::test(name, || Err("no ../shared".into())).with_ignored_flag(true)]
        }
    };
    libtest_mimic::run(&Arguments::from_args(), trials).exit_code()
}

fn trials(shared: &Path) -> Vec<Trial> {
    let shared = std::path::absolute(shared).unwrap();
    let folder = shared.join("traces");
    let mut walk = ignore::WalkBuilder::new(&folder);
    let walk = walk.standard_filters(false).sort_by_file_name(Ord::cmp);
    let trials: Vec<_> = (walk.build())
        .map(|entry| entry.unwrap().into_path())
        .filter(|path| {
            path.extension()
                .is_some_and(|end| end == "std" || end == "data")
        })
        .map(|trace| {
            let name = trace.strip_prefix(&folder).unwrap().display().to_string();
            let shared = shared.clone();
            Trial::test(name, move || {
                if trace.extension().is_some_and(|end| end == "std") {
                    check(&shared, &trace);
                    compare(&shared, &trace);
                } else {
                    check_binary(&shared, &trace);
                }
                check_deadlocks(&shared, &trace);
                Ok(())
            })
        })
        .collect();
    assert!(!trials.is_empty(), "{} has no trace", folder.display());
    trials
}

/// A RapidBin file has the races of its STD form, and the model accepts those.
fn check_binary(shared: &Path, trace: &Path) {
    let scratch = tempfile::tempdir().unwrap();
    let [plain, rapid] = [&[][..], &["--rapid"]].map(|flags| {
        let path = scratch.path().join(format!("{}.std", flags.len()));
        fs::write(&path, racelens("convert", trace, flags).stdout).unwrap();
        path
    });
    let reports = [trace, &plain, &rapid].map(report);
    let [races, converted, repaired] = reports
        .each_ref()
        .map(|report| Vec::from_iter(report["races"].as_array().unwrap().iter().map(locations)));
    assert_eq!((&races, &races), (&converted, &repaired));

    let warnings = reports[0]["traces"][0]["warnings"].to_string();
    let is_broken = warnings.contains("9 acquires of a lock that another thread holds");
    assert_eq!(is_broken, trace.ends_with("jigsaw.data"), "{warnings}");
    assert_eq!(reports[0]["complete"], !is_broken);
    check(shared, &rapid);
}

/// Every cycle is decided, and the model accepts each witness. It reads only STD that keeps the rules
/// of locks, so it gets the repaired form of a RapidBin file.
fn check_deadlocks(shared: &Path, trace: &Path) {
    let scratch = tempfile::tempdir().unwrap();
    let text = scratch.path().join("trace.std");
    let flags: &[_] = if trace.extension().unwrap() == "data" {
        &["--rapid"]
    } else {
        &[]
    };
    fs::write(&text, racelens("convert", trace, flags).stdout).unwrap();
    let expected = DEADLOCKS
        .iter()
        .find(|it| trace.ends_with(it.0))
        .map_or(0, |it| it.1);
    let found = |trace: &Path| {
        let output = racelens("check", trace, &["--deadlocks", "--format", "json"]);
        let report: Value = serde_json::from_slice(&output.stdout).unwrap();
        assert_eq!(report["undecided_deadlocks"], Value::Array(Vec::new()));
        assert!(!report["traces"].to_string().contains("too many cycles"));
        report["deadlocks"].as_array().unwrap().clone()
    };
    assert_eq!(found(trace).len(), expected);
    let converted = if expected > 0 {
        found(&text)
    } else {
        Vec::new()
    };
    assert_eq!(converted.len(), expected);
    for deadlock in converted {
        let events = Vec::from_iter(
            deadlock["waits"]
                .as_array()
                .unwrap()
                .iter()
                .map(|it| it["event"].to_string()),
        );
        let arguments = Vec::from_iter(events.iter().map(String::as_str).chain(["--deadlock"]));
        let witness = scratch.path().join(events.join("-"));
        fs::write(&witness, racelens("witness", &text, &arguments).stdout).unwrap();
        python(shared, "tests/replay_deadlock.py", [text.clone(), witness]);
    }
}

fn report(trace: &Path) -> Value {
    let output = racelens("check", trace, &["--format", "json"]);
    let report: Value = serde_json::from_slice(&output.stdout)
        .unwrap_or_else(|_| panic!("{}", String::from_utf8_lossy(&output.stderr)));
    assert_eq!(
        output.status.code(),
        Some(i32::from(!report["races"][0].is_null()))
    );
    report
}

fn check(shared: &Path, trace: &Path) {
    let report = report(trace);
    let races = report["races"].as_array().unwrap();
    assert_eq!(report["complete"], true, "{:#}", report["undecided"]);

    let (injected, others): (Vec<_>, Vec<_>) =
        races.iter().partition(|race| race["variable"] == INJECTED);
    let has_injection = fs::read_to_string(trace).unwrap().contains(INJECTED);
    assert_eq!(injected.len(), usize::from(has_injection));

    let answers = trace.with_extension("races");
    let replayed = if answers.exists() {
        let expected = fs::read_to_string(answers).unwrap();
        let expected = expected.lines().map(|line| unordered(line.split(' ')));
        let mut found = Vec::from_iter(races.iter().map(locations));
        found.sort();
        assert_eq!(found, Vec::from_iter(BTreeSet::from_iter(expected)));
        others.len()
    } else {
        SAMPLE
    };
    let spread = others
        .iter()
        .step_by(others.len().div_ceil(replayed.max(1)).max(1));
    replay(shared, trace, injected.iter().chain(spread).copied());
}

/// Holds `racelens compare` against RAPID's figures, if it has any for this trace.
fn compare(shared: &Path, trace: &Path) {
    let table = fs::read_to_string(shared.join("traces/rapid.tsv")).unwrap();
    let rapid = |engine: &str| {
        let mut rows = table.lines().map(|row| Vec::from_iter(row.split('\t')));
        let row = rows.find(|row| trace.ends_with(row[0]) && row[1] == engine)?;
        Some(format!("{} {}", row[2], row[3]))
    };
    let Some(rapid_wcp) = rapid("WCP") else {
        return;
    };
    let output = racelens("compare", trace, &["--format", "json"]);
    let report: Value = serde_json::from_slice(&output.stdout).unwrap();
    let flagged = |method: &str| {
        let figures = &report["methods"][method];
        format!("{} {}", figures["flagged_events"], figures["flagged_lines"])
    };
    assert_eq!(Some(flagged("hb")), rapid("HB"));
    assert_eq!(Some(flagged("shb")), rapid("SHB"));
    let both_ways = python(shared, "tests/wcp.py", [trace.to_owned()]);
    assert_eq!(both_ways, format!("{}\n{rapid_wcp}\n", flagged("wcp")));

    let answers = fs::read_to_string(trace.with_extension("races")).unwrap();
    let all = answers.lines().count();
    let missed = usize::from(trace.ends_with("ftpserver.std"));
    let counts = ["hb", "shb", "wcp", "dc", "m2"].map(|method| report[method].clone());
    assert_eq!(counts, [all - missed, all - missed, all - missed, all, all]);
}

fn locations(race: &Value) -> Vec<&str> {
    let accesses = race["accesses"].as_array().unwrap().iter();
    unordered(accesses.map(|access| access["location"].as_str().unwrap()))
}

fn unordered<'a>(pair: impl Iterator<Item = &'a str>) -> Vec<&'a str> {
    let mut pair = Vec::from_iter(pair);
    pair.sort_unstable();
    pair
}

/// Has the reference model replay what `racelens witness` prints for each race.
fn replay<'a>(shared: &Path, trace: &Path, races: impl Iterator<Item = &'a Value>) {
    let scratch = tempfile::tempdir().unwrap();
    let witnesses = races.map(|race| {
        let [first, second] = [0, 1].map(|at| race["accesses"][at]["event"].to_string());
        let output = racelens("witness", trace, &[&first, &second]);
        assert!(output.status.success(), "no witness for {race}");
        let path = scratch.path().join(format!("{first}-{second}"));
        fs::write(&path, output.stdout).unwrap();
        path
    });
    python(
        shared,
        "tests/replay.py",
        [trace.to_owned()].into_iter().chain(witnesses),
    );
}

/// Runs a script that uses the reference model, and returns its output.
fn python(shared: &Path, script: &str, arguments: impl IntoIterator<Item = PathBuf>) -> String {
    let output = Command::new("python3")
        .arg("-B")
        .arg(Path::new(env!("CARGO_MANIFEST_DIR")).join(script))
        .args(arguments)
        .env("PYTHONPATH", shared)
        .output()
        .expect("python3 is needed to run the reference model");
    let complaint = String::from_utf8_lossy(&output.stderr);
    assert!(output.status.success(), "{complaint}");
    String::from_utf8(output.stdout).unwrap()
}

fn racelens(command: &str, trace: &Path, arguments: &[&str]) -> Output {
    let mut racelens = Command::new(env!("CARGO_BIN_EXE_racelens"));
    racelens.arg(command).arg(trace).args(arguments);
    racelens.output().unwrap()
}
