//! A small editor. It fails on any message that it does not know.

use std::collections::HashMap;
use std::process::ExitStatus;
use std::time::{Duration, Instant};

use serde_json::{Value, json};

use crate::connection::Connection;
use crate::project::{Project, list, text};

const TIMEOUT: Duration = Duration::from_secs(90);

pub struct Client<'a> {
    pub connection: Connection,
    project: &'a Project,
    pub capabilities: Value,
    pub status: Value,
    pub diagnostics: HashMap<String, Vec<Value>>,
    /// Every message from the server.
    pub log: Vec<Value>,
    /// The answer to `workspace/configuration`.
    pub configuration: Value,
    /// Requests that the test answers itself.
    pub held: Vec<&'static str>,
}

impl<'a> Client<'a> {
    /// Starts a server and waits until it has `races` races.
    pub fn ready(project: &'a Project, races: u64) -> Self {
        let mut client = Self::start(project, json!({}));
        client.settle(races);
        client
    }

    /// `changes` is merged into the parameters of `initialize`.
    pub fn start(project: &'a Project, changes: Value) -> Self {
        let mut client = Self {
            connection: Connection::open(&project.outside("cache")),
            project,
            capabilities: Value::Null,
            status: Value::Null,
            diagnostics: HashMap::new(),
            log: Vec::new(),
            configuration: Value::Null,
            held: vec!["window/showMessageRequest"],
        };
        let mut params = json!({
            "rootUri": project.uri(""),
            "capabilities": {
                "textDocument": {
                    "hover": {"contentFormat": ["markdown"]},
                    "codeAction": {"codeActionLiteralSupport": {"codeActionKind": {"valueSet": []}}},
                },
                "window": {"workDoneProgress": true, "showDocument": {"support": true}},
                "workspace": {"configuration": true, "codeLens": {"refreshSupport": true}},
                "experimental": {"racelensStatus": true},
            },
        });
        merge(&mut params, changes);
        client.capabilities = client.request("initialize", params)["capabilities"].take();
        client.connection.notify("initialized", json!({}));
        client
    }

    /// Handles messages until `done`.
    #[track_caller]
    pub fn until(&mut self, done: impl Fn(&Self) -> bool) {
        let deadline = Instant::now() + TIMEOUT;
        while !done(self) {
            let left = deadline.saturating_duration_since(Instant::now());
            let Some(message) = self.connection.receive(left) else {
                panic!(
                    "gave up waiting:\n{:#}\n{:#}",
                    self.status,
                    json!(self.diagnostics)
                );
            };
            self.handle(message);
        }
    }

    /// Handles messages for a while, to show that something does not happen.
    pub fn idle(&mut self, time: Duration) {
        while let Some(message) = self.connection.receive(time) {
            self.handle(message);
        }
    }

    fn handle(&mut self, message: Value) {
        let (method, params) = (message["method"].as_str(), &message["params"]);
        let mut reply = |result| {
            let reply = json!({"id": message["id"], "result": result});
            self.connection.send(reply);
        };
        match method {
            None | Some("$/progress" | "window/showMessage") => {}
            Some(method) if self.held.contains(&method) => {}
            Some("racelens/status") => self.status = params.clone(),
            Some("textDocument/publishDiagnostics") => {
                let published = list(&params["diagnostics"]).to_vec();
                self.diagnostics
                    .insert(text(&params["uri"]).into(), published);
            }
            Some("workspace/configuration") => reply(json!([self.configuration])),
            Some("window/showDocument") => reply(json!({"success": true})),
            Some("window/workDoneProgress/create" | "workspace/codeLens/refresh") => {
                reply(Value::Null);
            }
            Some(other) => panic!("unexpected {other}"),
        }
        self.log.push(message);
    }

    /// Waits until the server is idle with `races` races. Diagnostics arrive before the status.
    #[track_caller]
    pub fn settle(&mut self, races: u64) {
        self.until(|it| it.status["state"] == "idle" && it.status["races"] == races);
    }

    #[track_caller]
    pub fn summary(&mut self, summary: &str) {
        self.until(|it| it.status["summary"] == summary);
    }

    #[track_caller]
    pub fn response(&mut self, id: u64) -> Value {
        let answers = |message: &&Value| message["id"] == id && message["method"].is_null();
        self.until(|it| it.log.iter().any(|message| answers(&message)));
        self.log.iter().find(answers).unwrap().clone()
    }

    #[track_caller]
    pub fn request(&mut self, method: &str, params: Value) -> Value {
        let id = self.connection.ask(method, params);
        let mut response = self.response(id);
        assert_eq!(response["error"], Value::Null);
        response["result"].take()
    }

    pub fn begin_command(&mut self, name: &str, argument: Value) -> u64 {
        let params = json!({"command": name, "arguments": [argument]});
        self.connection.ask("workspace/executeCommand", params)
    }

    #[track_caller]
    pub fn command(&mut self, name: &str, argument: Value) -> Value {
        self.run(&json!({"command": name, "arguments": [argument]}))
    }

    /// Runs the `Command` of a lens or an action.
    #[track_caller]
    pub fn run(&mut self, command: &Value) -> Value {
        self.request("workspace/executeCommand", command.clone())
    }

    /// The text of the hover, if there is one.
    pub fn hover(&mut self, file: &str, line: u32) -> Option<String> {
        let hover = self.request("textDocument/hover", self.project.at(file, line));
        hover["contents"]["value"].as_str().map(String::from)
    }

    pub fn actions(&mut self, uri: &str, line: u32) -> Value {
        let range = crate::project::range(line, 0, 0);
        let context = json!({"diagnostics": []});
        let params = json!({"textDocument": {"uri": uri}, "range": range, "context": context});
        self.request("textDocument/codeAction", params)
    }

    pub fn lenses(&mut self, file: &str) -> Value {
        self.request("textDocument/codeLens", self.project.at(file, 0))
    }

    pub fn open(&mut self, uri: &str, text: &str) {
        let document = json!({"uri": uri, "languageId": "c", "version": 0, "text": text});
        let params = json!({"textDocument": document});
        self.connection.notify("textDocument/didOpen", params);
    }

    pub fn edit(&mut self, file: &str, range: Value, text: &str) {
        let params = json!({
            "textDocument": {"uri": self.project.uri(file), "version": 1},
            "contentChanges": [{"range": range, "text": text}],
        });
        self.connection.notify("textDocument/didChange", params);
    }

    pub fn configure(&mut self, settings: Value) {
        let method = "workspace/didChangeConfiguration";
        self.connection
            .notify(method, json!({"settings": settings}));
    }

    pub fn squiggles(&self, file: &str) -> &[Value] {
        let published = self.diagnostics.get(&self.project.uri(file));
        published.map_or(&[], Vec::as_slice)
    }

    #[track_caller]
    pub fn squiggle(&self, file: &str) -> &Value {
        match self.squiggles(file) {
            [only] => only,
            other => panic!("expected one diagnostic in {file}: {other:#?}"),
        }
    }

    /// Waits until the only diagnostic of `file` covers `range`, and returns its message.
    #[track_caller]
    pub fn squiggle_at(&mut self, file: &str, range: Value) -> String {
        self.until(|it| matches!(it.squiggles(file), [only] if only["range"] == range));
        text(&self.squiggle(file)["message"]).into()
    }

    pub fn received(&self, method: &str) -> Vec<&Value> {
        Vec::from_iter(self.log.iter().filter(|it| it["method"] == method))
    }

    /// Waits for the first message with `method` whose JSON contains `part`.
    #[track_caller]
    pub fn expect(&mut self, method: &str, part: &str) -> Value {
        let fits = |it: &&Value| it["method"] == method && it.to_string().contains(part);
        self.until(|it| it.log.iter().any(|message| fits(&message)));
        self.log.iter().find(fits).unwrap().clone()
    }

    pub fn exit_status(&mut self) -> ExitStatus {
        let deadline = Instant::now() + TIMEOUT;
        loop {
            if let Some(status) = self.connection.process.try_wait().unwrap() {
                return status;
            }
            assert!(Instant::now() < deadline, "the server did not end");
            std::thread::sleep(Duration::from_millis(10));
        }
    }
}

fn merge(base: &mut Value, changes: Value) {
    match changes {
        Value::Object(changes) if base.is_object() => {
            for (key, change) in changes {
                merge(&mut base[key], change);
            }
        }
        other => *base = other,
    }
}
