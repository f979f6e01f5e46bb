//! `workspace/executeCommand`.

use std::path::PathBuf;
use std::sync::Arc;

use serde_json::{Value, json};
use tokio::sync::oneshot;
use tower_lsp::jsonrpc::{Error, Result};
use tower_lsp::lsp_types::request::{ShowDocument, ShowMessageRequest};
use tower_lsp::lsp_types::{
    ExecuteCommandParams, Location, MessageActionItem, MessageType, Range, ShowDocumentParams,
    ShowMessageRequestParams, Url,
};

use super::server::Server;
use super::{actions, suppress, witness};
use crate::lsp::analysis::Event;
use crate::lsp::editor::protocol::{ANALYZE, GO_TO_PARTNER, Kind, SHOW_WITNESS, SUPPRESS, Target};
use crate::lsp::editor::{Editor, local_path, popup_text};
use crate::lsp::view::{Seen, View};

/// Finds where a command leads, or says why it leads nowhere.
type Resolve = fn(&Target, &View, &Server) -> std::result::Result<Location, String>;

pub async fn execute(server: &Arc<Server>, params: ExecuteCommandParams) -> Result<Option<Value>> {
    let (name, argument) = (params.command.as_str(), params.arguments.into_iter().next());
    let argument = argument.unwrap_or_default();
    let resolve: Resolve = match name {
        ANALYZE => return analyze(server, &argument).await.map(|()| None),
        GO_TO_PARTNER => partner,
        SHOW_WITNESS => witness_document,
        SUPPRESS => suppress::by_rule,
        _ => return Err(invalid(&format!("unknown command {name}"))),
    };
    let target = serde_json::from_value(argument).ok().filter(|it: &Target| {
        it.race.is_some() || it.text_document.is_some() && it.position.is_some()
    });
    let needs = || {
        invalid(&format!(
            "{name} needs a document and a position, or a race"
        ))
    };
    let mut target = target.ok_or_else(needs)?;
    if target.choose == Some(true) && !choose(server, &mut target, name != GO_TO_PARTNER).await? {
        return Ok(None);
    }
    let found = server.read(move |view, server| resolve(&target, view, server));
    let outbox = &server.editor.outbox;
    match found.await? {
        Ok(location) => {
            show(&server.editor, location.clone()).await;
            Ok(Some(json!(location)))
        }
        Err(why) => {
            outbox.show_message(MessageType::INFO, &why);
            Ok(None)
        }
    }
}

async fn analyze(server: &Server, argument: &Value) -> Result<()> {
    let trace = match argument {
        Value::Null => None,
        Value::String(text) => {
            let from_uri = Url::parse(text).ok().as_ref().and_then(local_path);
            Some(from_uri.unwrap_or_else(|| PathBuf::from(text)))
        }
        _ => return Err(invalid(&format!("{ANALYZE} takes a path or nothing"))),
    };
    let (reply, replied) = oneshot::channel();
    server.send(Event::Analyze(trace, reply));
    let started = replied.await.map_err(|_| Error::internal_error())?;
    started.map_err(|cause| invalid(&cause))
}

fn partner(target: &Target, view: &View, server: &Server) -> std::result::Result<Location, String> {
    if let Some(seen) = view.targeted(target, &server.editor).first() {
        return Ok(seen.there().place.location.clone());
    }
    let line = server.editor.documents.line(target);
    let step = line.and_then(|line| server.witnesses.step(&line));
    let step = step.ok_or_else(|| target.not_found())?;
    let locator = view.locator(&server.editor);
    Ok(locator.locate(&step.site).place.location)
}

fn witness_document(
    target: &Target,
    view: &View,
    server: &Server,
) -> std::result::Result<Location, String> {
    let races = view.targeted(target, &server.editor);
    let seen = races.first().ok_or_else(|| target.not_found())?;
    match witness::write_document(*seen, view, server) {
        Some(written) => written.map_err(|error| format!("cannot write the witness: {error}")),
        None => Err(match seen.kind() {
            Kind::Race => "this pair is undecided and has no witness; raise the effort".into(),
            Kind::Deadlock => "this deadlock is undecided and has no witness".into(),
        }),
    }
}

/// Lets the user pick one of the line's races, if it has several. False if they decline.
async fn choose(server: &Arc<Server>, target: &mut Target, only_proved: bool) -> Result<bool> {
    let asked = target.clone();
    let options = server.read(move |view, server| {
        let races = view.targeted(&asked, &server.editor);
        let races = match only_proved {
            true => actions::proved(&races),
            false => &races,
        };
        let option = |seen: &Seen<'_>| {
            let title = format!("{}: {}", seen.label(), seen.partner());
            (popup_text(&title), seen.race.id.clone())
        };
        let question = match races.iter().all(|it| it.kind() == Kind::Race) {
            true => "Which racing access?",
            false => "Which other line?",
        };
        (question, Vec::from_iter(races.iter().map(option)))
    });
    let (question, options) = options.await?;
    if options.len() < 2 {
        return Ok(true);
    }
    let item = |(title, _): &(String, String)| MessageActionItem {
        title: title.clone(),
        properties: Default::default(),
    };
    let question = ShowMessageRequestParams {
        typ: MessageType::INFO,
        message: question.into(),
        actions: Some(options.iter().map(item).collect()),
    };
    let answer = server.editor.outbox.request::<ShowMessageRequest>(question);
    match answer.await {
        Ok(Ok(Some(picked))) => {
            let option = options.into_iter().find(|(it, _)| *it == picked.title);
            target.race = option.map(|(_, id)| id);
            Ok(target.race.is_some())
        }
        Ok(Ok(None)) => Ok(false),
        // A client that cannot ask gets the first.
        _ => Ok(true),
    }
}

/// Opens `location`, or names it if the client cannot. The command does not wait for either.
async fn show(editor: &Editor, Location { uri, range }: Location) {
    let path = local_path(&uri).unwrap_or_default();
    let text = match range == Range::default() {
        true => format!("see {}", path.display()),
        false => format!("see {}:{}", path.display(), range.start.line + 1),
    };
    let outbox = &editor.outbox;
    if !editor.abilities().show_document {
        return outbox.show_message(MessageType::INFO, &text);
    }
    let shown = outbox.request::<ShowDocument>(ShowDocumentParams {
        uri,
        external: None,
        take_focus: Some(true),
        selection: Some(range),
    });
    let fallback = outbox.clone();
    outbox.spawn(async move {
        if !matches!(shown.await, Ok(Ok(result)) if result.success) {
            fallback.show_message(MessageType::INFO, &text);
        }
    });
    // Lets the request leave before the command's response does.
    tokio::task::yield_now().await;
}

fn invalid(cause: &str) -> Error {
    Error::invalid_params(popup_text(cause))
}
