//! Analyses that take long, are cancelled, are overtaken or panic.

use serde_json::{Value, json};

use crate::client::Client;
use crate::project::*;

#[test]
fn reports_progress_from_begin_to_end() {
    let project = Project::with_trace(RACY);
    let mut client = Client::start(&project, json!({}));
    let end = client.expect("$/progress", "\"end\"");
    assert_eq!(
        end["params"]["value"]["message"],
        ".racelens/bank.std: 1 race"
    );
    let begin = &client.received("$/progress")[0]["params"];
    assert_eq!(begin["value"]["kind"], "begin");
    assert_eq!(begin["value"]["cancellable"], true);
    let created = client.received("window/workDoneProgress/create")[0];
    assert_eq!(created["params"]["token"], begin["token"]);

    client.log.clear();
    client.command("racelens.analyze", Value::Null);
    client.expect("$/progress", "1 race");
}

#[test]
fn a_client_that_never_grants_progress_still_gets_results() {
    let project = Project::with_trace(RACY);
    let mut client = Client::start(&project, json!({}));
    client.held.push("window/workDoneProgress/create");
    client.settle(1);
    assert!(client.received("$/progress").is_empty());
}

/// Only debug builds have the faults that make these tests independent of timing.
#[cfg(debug_assertions)]
mod with_faults {
    use super::*;

    /// The analysis of this trace stops once it has reported its first race.
    fn stalled() -> Project {
        let trace = race("balance", "src/bank.c:2", "src/audit.c:4");
        Project::with_trace(&format!("# fault: stall\n{trace}"))
    }

    #[test]
    fn early_races_are_usable_during_the_analysis_and_after_cancelling_it() {
        let project = stalled();
        let mut client = Client::start(&project, json!({}));
        client.summary("1 race, analysing");
        assert_eq!(client.squiggles(BANK).len(), 1);
        assert!(client.hover(BANK, 1).is_some());

        let token = client.expect("$/progress", "begin")["params"]["token"].take();
        let cancel = "window/workDoneProgress/cancel";
        client.connection.notify(cancel, json!({"token": token}));
        client.expect("$/progress", "cancelled");
        client.summary("1 race, cancelled");
        assert_eq!(client.status["complete"], false);
        client.command("racelens.analyze", Value::Null);
        client.summary("1 race, analysing");
    }

    #[test]
    fn a_newer_trace_cancels_the_older_analysis() {
        let project = stalled();
        let mut client = Client::start(&project, json!({}));
        client.summary("1 race, analysing");
        project.write(TRACE, FIXED);
        client.expect("$/progress", "cancelled");
        client.summary("no races");
        assert!(client.squiggles(BANK).is_empty());
    }

    #[test]
    fn a_long_analysis_holds_up_neither_other_traces_nor_exit() {
        let project = stalled();
        let mut client = Client::start(&project, json!({}));
        client.summary("1 race, analysing");
        project.write(
            ".racelens/b.std",
            &race("m", "src/bank.c:3", "src/audit.c:2"),
        );
        client.summary("2 races, analysing");
        client.request("shutdown", Value::Null);
        client.connection.notify("exit", Value::Null);
        assert!(client.exit_status().success());
    }

    #[test]
    fn a_panic_in_analysis_leaves_the_server_alive() {
        let project = Project::with_trace(RACY);
        let mut client = Client::ready(&project, 1);
        project.write(TRACE, "# fault: panic\n");
        client.expect("window/showMessage", "internal error in the analysis");
        client.summary("1 race, 1 error");
        assert!(client.hover(BANK, 1).is_some());
        project.write(TRACE, FIXED);
        client.summary("1 fixed, no races left");
    }
}
