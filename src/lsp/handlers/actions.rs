//! Code actions, code lenses and links: the ways to reach the commands.

use serde_json::json;
use tower_lsp::lsp_types::{
    CodeAction, CodeActionKind, CodeActionOrCommand, CodeActionParams, CodeActionResponse,
    CodeLens, Command, DocumentLink, Location, TextDocumentIdentifier, Url,
};

use super::server::Server;
use super::suppress;
use crate::lsp::editor::protocol::{
    ANALYZE, CONFIRM, DEBUG, GO_TO_PARTNER, Kind, RECORD, SHOW_WITNESS, SUPPRESS, Target,
};
use crate::lsp::view::{Seen, View};

/// With more partners than this, one action offers the choice instead.
const LISTED_PARTNERS: usize = 8;

pub fn code_actions(
    params: &CodeActionParams,
    view: &View,
    server: &Server,
) -> Option<CodeActionResponse> {
    let only = params.context.only.as_deref();
    let wanted = [CodeActionKind::QUICKFIX, CodeActionKind::EMPTY];
    if only.is_some_and(|only| !only.iter().any(|kind| wanted.contains(kind))) {
        return None;
    }
    let at = Location::new(params.text_document.uri.clone(), params.range);
    let path = server.editor.documents.path_if_up_to_date(&at.uri)?;
    let lines = params.range.start.line..=params.range.end.line;
    let selected = |races: &Vec<Seen<'_>>| lines.contains(&races[0].here().range().start.line);
    let mut comment = None;
    let commands = if let Some(races) = view.lines_of(&path).find(selected) {
        let mut commands = Vec::new();
        if races.len() <= LISTED_PARTNERS {
            commands.extend(races.chunks(1).map(go_to_partner));
        } else {
            commands.push(go_to_partner(&races));
        }
        let proved = proved(&races);
        if proved.len() <= LISTED_PARTNERS / 2 {
            commands.extend(
                proved
                    .chunks(1)
                    .map(|one| show_witness(one, proved.len() > 1)),
            );
        } else {
            commands.push(show_witness(proved, false));
        }
        commands.extend(reruns(proved, server));
        let again = again(races[0], server);
        match again.command == RECORD && races.iter().any(|it| it.race.is_outdated()) {
            true => commands.insert(0, again),
            false => commands.push(again),
        }
        commands.extend((!proved.is_empty()).then(|| suppress_by_rule(proved)));
        comment = proved
            .first()
            .and_then(|&seen| suppress::by_comment(seen, noun(proved), server));
        commands
    } else {
        let step = server.witnesses.step(&(path, at.range.start.line))?;
        let to = view.locator(&server.editor).locate(&step.site);
        let title = format!("Go to {}", to.place.label);
        vec![command(title, GO_TO_PARTNER, &at, None)]
    };
    let action = |command: Command| match server.editor.abilities().action_literals {
        false => CodeActionOrCommand::Command(command),
        true => CodeActionOrCommand::CodeAction(CodeAction {
            title: command.title.clone(),
            kind: Some(CodeActionKind::QUICKFIX),
            command: Some(command),
            ..Default::default()
        }),
    };
    let comment = comment.filter(|_| server.editor.abilities().action_literals);
    let comment = comment.map(CodeActionOrCommand::CodeAction);
    Some(commands.into_iter().map(action).chain(comment).collect())
}

pub fn code_lenses(uri: &Url, view: &View, server: &Server) -> Option<Vec<CodeLens>> {
    let path = server.editor.documents.path_if_up_to_date(uri)?;
    let lines = view.lines_of(&path).filter(|_| view.code_lens);
    let lenses = lines.flat_map(|races| {
        let (range, proved) = (races[0].here().range(), proved(&races));
        let witness = (!proved.is_empty()).then(|| show_witness(proved, false));
        let again = again(races[0], server);
        let commands = [Some(go_to_partner(&races)), witness, Some(again)];
        commands.into_iter().flatten().map(move |command| CodeLens {
            range,
            command: Some(command),
            data: None,
        })
    });
    Some(lenses.collect())
}

/// In a witness document, each step's link to where its line is now.
pub fn document_links(uri: &Url, view: &View, server: &Server) -> Option<Vec<DocumentLink>> {
    let steps = server
        .witnesses
        .steps(&server.editor.documents.path(uri)?)?;
    let locator = view.locator(&server.editor);
    let links = steps.iter().map(|step| {
        let to = locator.locate(&step.site);
        let Location { mut uri, range } = to.place.location;
        let (line, column) = (range.start.line + 1, range.start.character + 1);
        if to.has_line {
            uri.set_fragment(Some(&format!("L{line},{column}")));
        }
        DocumentLink {
            range: step.link,
            target: Some(uri),
            tooltip: None,
            data: None,
        }
    });
    Some(links.collect())
}

/// The races that have a witness. A line's races are sorted so that these come first.
pub fn proved<'a, 'view>(races: &'a [Seen<'view>]) -> &'a [Seen<'view>] {
    &races[..races.partition_point(|seen| !seen.race.finding.undecided)]
}

fn go_to_partner(races: &[Seen<'_>]) -> Command {
    let undecided = proved(races).is_empty();
    let racing = if undecided { "undecided" } else { "racing" };
    let title = match races {
        [only] if only.kind() == Kind::Deadlock => {
            let wait = only.race.finding.step(only.other_side());
            format!(
                "Go to {}, waiting at {}",
                wait.who(),
                only.there().place.label
            )
        }
        _ if races.iter().any(|it| it.kind() == Kind::Deadlock) => {
            format!("Go to one of {} other lines…", races.len())
        }
        [only] => {
            let kind = only.race.finding.step(only.other_side()).kind();
            format!("Go to {racing} {kind} at {}", only.there().place.label)
        }
        _ => format!("Go to one of {} {racing} accesses…", races.len()),
    };
    for_races(title, GO_TO_PARTNER, races)
}

fn show_witness(races: &[Seen<'_>], named: bool) -> Command {
    let title = match races {
        [only] if named => format!("Show witness with {}", only.label()),
        [_] => "Show witness".into(),
        _ => format!("Show one of {} witnesses…", races.len()),
    };
    for_races(title, SHOW_WITNESS, races)
}

fn suppress_by_rule(races: &[Seen<'_>]) -> Command {
    let title = match (races.len(), noun(races)) {
        (1, noun) => format!("Suppress this {noun} in racelens.toml"),
        (count, noun) => format!("Suppress one of {count} {noun}s in racelens.toml…"),
    };
    for_races(title, SUPPRESS, races)
}

/// "Confirm" and "Debug this race", where they can work and the client can run them.
fn reruns(races: &[Seen<'_>], server: &Server) -> Vec<Command> {
    let is_able = server.editor.abilities().confirm;
    let possible = (races.iter().copied()).filter(|it| is_able && it.race.obstacle().is_none());
    let races = Vec::from_iter(possible);
    let what = match races.len() {
        0 => return Vec::new(),
        1 => format!("this {}", noun(&races)),
        count => format!("one of {count} {}s…", noun(&races)),
    };
    let offer = |(name, verb)| for_races(format!("{verb} {what}"), name, &races);
    [(CONFIRM, "Confirm"), (DEBUG, "Debug")].map(offer).into()
}

/// What to call one of `races`, of which there is at least one.
fn noun(races: &[Seen<'_>]) -> &'static str {
    match races.iter().all(|it| it.kind() == races[0].kind()) {
        true => races[0].kind().noun(),
        false => "finding",
    }
}

/// "Record again" if the client can record, unless the trace comes from some other tool.
fn again(seen: Seen<'_>, server: &Server) -> Command {
    let (workspace, editor) = (&seen.race.workspace, &server.editor);
    let is_ours =
        seen.race.finding.trace.recorded().is_some() || workspace.record_command().is_some();
    if !editor.abilities().record || !is_ours {
        return Command::new("Analyse again".into(), ANALYZE.into(), None);
    }
    let folder = json!({"folder": editor.documents.folder_uri(workspace.root())});
    Command::new("Record again".into(), RECORD.into(), Some(vec![folder]))
}

fn for_races(title: String, name: &str, races: &[Seen<'_>]) -> Command {
    let race = (races.len() == 1).then(|| races[0].race.id.clone());
    command(title, name, &races[0].here().place.location, race)
}

fn command(title: String, name: &str, at: &Location, race: Option<String>) -> Command {
    let target = Target {
        text_document: Some(TextDocumentIdentifier::new(at.uri.clone())),
        position: Some(at.range.start),
        choose: race.is_none().then_some(true),
        race,
    };
    Command::new(title, name.into(), Some(vec![json!(target)]))
}
