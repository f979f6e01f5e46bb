//! What only the trace of a real program has: source names, blind spots, doubts and racy flags.

use std::process::Command;

use serde_json::{Value, json};

use crate::client::Client;
use crate::project::*;

const FLAG: &str = "\
#include <pthread.h>
#include <stdlib.h>
struct box { int ready; int value; } *box;
static void *produce(void *unused) {
    box->value = 1;
    box->ready = 1;
    return unused;
}
int main(void) {
    pthread_t thread;
    box = calloc(1, sizeof *box);
    pthread_create(&thread, 0, produce, 0);
    while (!box->ready) {}
    int value = box->value;
    return pthread_join(thread, 0) + value - 1;
}
";

const BUILD: &str = "gcc -fsanitize=thread -fno-builtin -pthread app.c -o app";

fn recorded(source: &str, build: &str) -> Project {
    let project = Project::new();
    project.write("app.c", source);
    let command = format!("{build} && ./app");
    let mut record = Command::new(env!("CARGO_BIN_EXE_racelens"));
    let record = record.args(["record", "--", "sh", "-c", &command]);
    let output = record.current_dir(project.root()).output().unwrap();
    assert!(output.status.success(), "{output:?}");
    project
}

#[test]
fn a_race_that_follows_from_a_flag_is_under_it_and_names_the_link() {
    let project = recorded(FLAG, &format!("{BUILD} -g"));
    let mut client = Client::ready(&project, 2);
    let listed = client.request("racelens/races", json!({}));
    let [flag] = list(&listed["groups"]) else {
        panic!("{listed:#}");
    };
    let follower = &flag["followers"][0];
    assert!(text(&flag["name"]).ends_with("ready"), "{flag:#}");
    assert!(text(&follower["name"]).ends_with("value"), "{flag:#}");
    assert_eq!(client.squiggles("app.c")[0]["range"], range(4, 9, 14));

    let details = client.request("racelens/details", json!({"race": follower["races"][0]}));
    let labels = |kind: &str| {
        let stacks = list(&details["stacks"])
            .iter()
            .filter(|it| it["kind"] == kind);
        let frames = stacks.flat_map(|it| list(&it["frames"]));
        let placed = frames.filter(|it| it["location"].is_object());
        Vec::from_iter(placed.map(|it| text(&it["label"])))
    };
    assert_eq!(labels("link"), ["app.c:6", "app.c:13"]);
    assert_eq!(labels("allocation"), ["app.c:11"]);
    assert_eq!(labels("thread"), ["app.c:12"]);
}

#[test]
fn missing_debug_information_is_a_blind_spot_with_a_remedy() {
    let safe = FLAG.replace("while (!box->ready) {}", "pthread_join(thread, 0);");
    let project = recorded(&safe.replace("pthread_join(thread, 0) + ", ""), BUILD);
    let mut client = Client::start(&project, json!({}));
    client.summary("no races seen, 1 blind spot");
    let status = &client.status;
    assert_eq!(status["allClear"], false);
    assert!(text(&status["blindSpots"][0]["remedy"]).contains("-g"));
}

#[test]
fn a_doubt_shows_on_the_race() {
    let library = "echo 'void spawn(void) {}' | gcc -shared -xc - -o libtbb.so.12";
    let build = format!("{library} && {BUILD} -g -Wl,--no-as-needed ./libtbb.so.12");
    let project = recorded(FLAG, &build);
    let mut client = Client::ready(&project, 2);
    let race = client.request("racelens/races", json!({}))["races"][0].take();
    let doubt = text(&race["doubt"]);
    assert!(doubt.contains("libtbb"), "{doubt}");
    let message = text(&client.squiggles("app.c")[0]["message"]);
    assert!(message.ends_with(doubt.trim_end_matches('.')), "{message}");
}

#[test]
fn confirming_is_offered_only_to_a_client_that_can_and_where_it_can_work() {
    let project = recorded(FLAG, &format!("{BUILD} -g"));
    let offers = |client: &mut Client| {
        let actions = client.actions(&project.uri("app.c"), 4);
        let titles = list(&actions)
            .iter()
            .map(|it| text(&it["title"]).to_owned());
        Vec::from_iter(titles.filter(|it| it.starts_with("Confirm") || it.starts_with("Debug")))
    };
    let able = json!({"capabilities": {"experimental": {"racelensConfirm": true}}});
    let mut client = Client::start(&project, able);
    client.settle(2);
    assert!(offers(&mut client).is_empty(), "there is no command to run");

    project.write("racelens.toml", "record = \"./app\"\n");
    client.until(|it| it.status["folders"][0]["canRecord"] == true);
    assert_eq!(
        offers(&mut client),
        ["Confirm this race", "Debug this race"]
    );
    assert!(offers(&mut Client::ready(&project, 2)).is_empty());

    project.write("app.c", &format!("{FLAG}int more;\n"));
    client.summary("2 races, may be out of date");
    assert!(offers(&mut client).is_empty());
}

#[test]
fn what_exploring_finds_is_a_confirmed_race_until_the_next_recording() {
    let project = recorded(include_str!("programs/hits.c"), &format!("{BUILD} -g"));
    let mut client = Client::ready(&project, 1);
    let racelens = |arguments: &[&str]| {
        let mut command = Command::new(env!("CARGO_BIN_EXE_racelens"));
        let command = command.args(arguments).args(["--", "./app"]);
        command.current_dir(project.root()).output().unwrap();
    };
    racelens(&["run", "--explore-time", "60"]);
    let is_found = |it: &Value| text(&it["message"]).contains("--explore` made it happen");
    client.until(|it| it.status["races"] == 2 && it.squiggles("app.c").iter().any(is_found));
    assert!(
        client
            .hover("app.c", 28)
            .unwrap()
            .contains("limit (confirmed)")
    );

    racelens(&["record"]);
    client.summary("1 no longer seen, 1 remains");
}
