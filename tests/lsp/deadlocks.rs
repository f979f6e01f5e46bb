//! Deadlocks, which go through the same squiggles, commands and counts as races.

use std::collections::BTreeSet;
use std::fs;

use serde_json::{Value, json};

use crate::client::Client;
use crate::project::*;

const CODE: &str = "\
void one(void) {
    lock(&a);
    lock(&b);
}
void two(void) {
    lock(&b);
    lock(&c);
}
void three(void) {
    lock(&c);
    lock(&a);
}
";

/// `thread` takes `outer` on the line before `line`, and `inner` on `line`.
fn nest(thread: &str, outer: &str, inner: &str, line: u32) -> String {
    let steps = [
        format!("acq({outer})|t.c:{}", line - 1),
        format!("acq({inner})|t.c:{line}"),
        format!("rel({inner})|t.c:{}", line + 1),
        format!("rel({outer})|t.c:{}", line + 1),
    ];
    steps.map(|step| format!("{thread}|{step}\n")).concat()
}

fn cycle() -> String {
    nest("T1", "a", "b", 3) + &nest("T2", "b", "c", 7) + &nest("T3", "c", "a", 11)
}

/// With a write, since a trace that has no access gets a warning.
fn record(project: &Project, trace: &str) {
    project.write(TRACE, &format!("{trace}T1|w(own)|t.c:1\n"));
}

fn project(trace: &str) -> Project {
    let project = Project::new();
    record(&project, trace);
    project.write("t.c", CODE);
    project.write("racelens.toml", "deadlocks = true\n");
    project
}

fn started<'a>(project: &'a Project, summary: &str) -> Client<'a> {
    let mut client = Client::start(project, json!({}));
    client.summary(summary);
    client
}

fn line(location: &Value) -> u32 {
    location["range"]["start"]["line"].as_u64().unwrap() as u32
}

/// The lines that `count` jumps visit, starting on `from`.
fn jumps(client: &mut Client, project: &Project, mut from: u32, count: usize) -> Vec<u32> {
    Vec::from_iter((0..count).map(|_| {
        from = line(&client.command("racelens.goToPartner", project.at("t.c", from)));
        from
    }))
}

#[test]
fn each_blocked_line_says_what_it_holds_and_waits_for() {
    let project = project(&cycle());
    let mut client = started(&project, "1 deadlock");
    let counts = ["races", "deadlocks", "allClear"].map(|key| &client.status[key]);
    assert_eq!(json!(counts), json!([0, 1, false]));
    assert_eq!(
        Vec::from_iter(client.squiggles("t.c").iter().map(line)),
        [2, 6, 10]
    );

    let squiggle = &client.squiggles("t.c")[1];
    assert_eq!(squiggle["range"], range(6, 10, 11));
    assert_eq!(squiggle["code"], "deadlock");
    assert_eq!(
        squiggle["message"],
        "Deadlock: T2 holds `b` and waits for `c` here; T3 holds `c` and waits for `a` at t.c:11; \
         T1 holds `a` and waits for `b` at t.c:3"
    );
    let related = list(&squiggle["relatedInformation"]).iter();
    assert_eq!(
        Vec::from_iter(related.map(|it| (line(&it["location"]), text(&it["message"])))),
        [
            (10, "T3 holds `c` and waits for `a`"),
            (2, "T1 holds `a` and waits for `b`"),
        ]
    );
    let hover = client.hover("t.c", 6).unwrap();
    insta::assert_snapshot!(hover);
    assert_eq!(client.hover("t.c", 5), None);
}

#[test]
fn jumps_go_round_the_cycle_and_reach_every_line() {
    let project = project(&cycle());
    let mut client = started(&project, "1 deadlock");
    assert_eq!(jumps(&mut client, &project, 2, 4), [6, 10, 2, 6]);

    // The first and the third thread wait on one line.
    let lines = [("a", "b", 3), ("b", "c", 7), ("c", "d", 3), ("d", "a", 11)];
    record(
        &project,
        &lines
            .map(|(outer, inner, line)| nest(outer, outer, inner, line))
            .concat(),
    );
    client.until(|it| it.status["traces"][0]["events"] == 17 && it.status["state"] == "idle");
    assert_eq!(client.squiggles("t.c").len(), 3);
    assert_eq!(jumps(&mut client, &project, 2, 3), [6, 10, 2]);
}

#[test]
fn the_witness_ends_in_the_blocked_acquires() {
    let project = project(&cycle());
    let mut client = started(&project, "1 deadlock");
    let listed = client.request("racelens/races", json!({}));
    assert_eq!([&listed["races"], &listed["groups"]], [&json!([]); 2]);
    let deadlock = &listed["deadlocks"][0];
    assert_eq!(deadlock["name"], "a, b and c");
    assert_eq!(deadlock["title"], "t.c:3, t.c:7 and t.c:11");

    let witness = client.request("racelens/witness", json!({"race": deadlock["id"]}));
    assert_eq!(witness["threads"], json!(["T1", "T2", "T3"]));
    let blocked = list(&witness["rows"])
        .iter()
        .filter(|it| it["role"] == "race");
    assert_eq!(
        Vec::from_iter(BTreeSet::from_iter(blocked.map(|it| text(&it["name"])))),
        ["a", "b", "c"]
    );
    let held = list(&witness["sections"])
        .iter()
        .map(|it| json!([it["thread"], it["name"], it["to"]]));
    let expected = json!([["T1", "a", null], ["T2", "b", null], ["T3", "c", null]]);
    assert_eq!(Value::from_iter(held), expected);

    let shown = client.command("racelens.showWitness", project.at("t.c", 6));
    let document = fs::read_to_string(path_of(&shown["uri"])).unwrap();
    let step = document.lines().nth(line(&shown) as usize).unwrap();
    assert!(
        step.contains("T2 holds `b` and waits for `c`"),
        "{document}"
    );
    let back = client.command(
        "racelens.goToPartner",
        position(text(&shown["uri"]), line(&shown)),
    );
    assert_eq!(line(&back), 6);
}

#[test]
fn only_the_setting_shows_them_and_turning_it_off_fixes_nothing() {
    let project = project(&(cycle() + &race("x", "t.c:3", "t.c:1")));
    let mut client = started(&project, "1 race, 1 deadlock");
    let codes = client.squiggles("t.c").iter().filter(|it| line(it) == 2);
    assert_eq!(
        Vec::from_iter(codes.map(|it| &it["code"])),
        ["data-race", "deadlock"]
    );
    assert!(
        client
            .hover("t.c", 2)
            .unwrap()
            .contains("also deadlocks with t.c:7")
    );

    record(&project, &(cycle() + &race("y", "t.c:3", "t.c:1")));
    client.until(|it| it.status["changes"]["remaining"] == 2);
    project.write("racelens.toml", "");
    client.summary("1 race");
    assert_eq!(client.squiggles("t.c").len(), 2);
    record(&project, &(cycle() + &race("z", "t.c:3", "t.c:1")));
    client.until(|it| it.status["changes"]["remaining"] == 1);
    assert_eq!(client.status["summary"], "1 race");
}

#[test]
fn an_edit_outdates_one_and_a_recording_counts_it_as_fixed() {
    let project = project(&cycle());
    let mut client = started(&project, "1 deadlock");
    project.write("t.c", &format!("int unrelated;\n{CODE}"));
    client.summary("1 deadlock, may be out of date");
    assert_eq!(line(&client.squiggles("t.c")[0]), 3);
    assert!(
        text(&client.squiggles("t.c")[0]["message"]).ends_with("t.c changed since the recording")
    );

    let kept = nest("T1", "a", "b", 4) + &nest("T2", "b", "c", 8);
    record(&project, &(kept.clone() + &nest("T3", "c", "a", 12)));
    client.summary("1 deadlock");
    assert_eq!(client.status["changes"]["remaining"], 1);
    record(&project, &(kept + &nest("T3", "a", "c", 12)));
    client.summary("1 fixed, nothing left");
    assert_eq!(client.status["allClear"], true);
    assert_eq!(
        client.status["verdict"],
        "No race or deadlock is predictable from this trace."
    );
}

#[test]
fn a_rule_or_a_comment_suppresses_one() {
    let project = project(&cycle());
    let mut client = started(&project, "1 deadlock");
    let actions = client.actions(&project.uri("t.c"), 2);
    assert_eq!(
        Vec::from_iter(list(&actions).iter().map(|it| text(&it["title"]))),
        [
            "Go to T2, waiting at t.c:7",
            "Show witness",
            "Analyse again",
            "Suppress this deadlock in racelens.toml",
            "Suppress this line's deadlocks with a comment",
        ]
    );
    client.run(&actions[3]["command"]);
    client.summary("no races, 1 suppressed");
    assert!(client.squiggles("t.c").is_empty());

    project.write("racelens.toml", "deadlocks = true\n");
    client.summary("1 deadlock");
    project.write(
        "t.c",
        &CODE.replace("lock(&c);\n}", "lock(&c); // racelens: ignore\n}"),
    );
    client.summary("no races, 1 suppressed");
}

#[test]
fn a_long_cycle_on_one_line_is_told_briefly() {
    let forks = (0..30).map(|at| [at, (at + 1) % 30].map(|it| format!("fork{it}")));
    let meals = forks.map(|[left, right]| nest(&format!("at {left}"), &left, &right, 3));
    let project = project(&String::from_iter(meals));
    let mut client = started(&project, "1 deadlock");
    let squiggle = client.squiggle("t.c").clone();
    assert!(text(&squiggle["message"]).ends_with("and 26 more threads"));
    assert_eq!(list(&squiggle["relatedInformation"]).len(), 20);
    let hover = client.hover("t.c", 2).unwrap();
    assert!(hover.lines().count() <= 12, "{hover}");
    assert_eq!(jumps(&mut client, &project, 2, 1), [2]);
}

#[test]
fn an_undecided_one_is_counted_and_shown_only_when_asked_for() {
    let project = project(&format!("# racelens: tries unknown\n{}", cycle()));
    let mut client = started(&project, "no races, 1 undecided");
    let trust = ["complete", "allClear"].map(|key| &client.status[key]);
    assert_eq!(json!(trust), json!([false, false]));
    assert!(text(&client.status["verdict"]).ends_with("Deadlocks: 1 undecided."));
    assert!(client.squiggles("t.c").is_empty());

    client.configure(json!({"showUndecided": true}));
    client.until(|it| it.squiggles("t.c").len() == 3);
    let squiggle = &client.squiggles("t.c")[0];
    assert_eq!(squiggle["code"], "undecided");
    assert!(text(&squiggle["message"]).starts_with("Undecided deadlock: T1 holds `a`"));
    assert!(client.hover("t.c", 2).unwrap().contains("try-locks"));
    let witness = client.request("racelens/witness", project.at("t.c", 2));
    assert_eq!(witness, Value::Null);
    let actions = client.actions(&project.uri("t.c"), 2).to_string();
    assert!(!actions.contains("Suppress") && !actions.contains("itness"));
}

#[test]
fn names_stay_text() {
    let markup = "a\x1b[2J```<b>";
    let project = project(
        &cycle()
            .replace("(a)", &format!("({markup})"))
            .replace("T1", "T\x1b[31m"),
    );
    let mut client = started(&project, "1 deadlock");
    let shown = client.command("racelens.showWitness", project.at("t.c", 2));
    let document = fs::read_to_string(path_of(&shown["uri"])).unwrap();
    let hover = client.hover("t.c", 2).unwrap();
    assert!(hover.starts_with("````") && !(hover + &document).contains('\x1b'));
    client.request("racelens/witness", project.at("t.c", 2));
    client.request("racelens/races", json!({}));
    client.lenses("t.c");
    let messages = json!(client.log).to_string();
    assert!(messages.contains("```<b>") && !messages.contains("\\u001b["));
}
