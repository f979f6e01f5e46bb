//! The methods of the protocol. Notifications take effect before their first `await`, because
//! tower-lsp lets handlers that await finish out of order.

use std::path::PathBuf;
use std::sync::{Arc, OnceLock};

use serde_json::Value;
use tower_lsp::jsonrpc::Result;
use tower_lsp::lsp_types::*;
use tower_lsp::{Client, LanguageServer};

use super::context::{Abilities, Context};
use super::documents::local_path;
use super::protocol::{self, NextRaceParams, Races, Status, Target, Witness};
use super::session::Event;
use super::settings::Settings;
use super::state::State;
use super::{actions, commands, hover, progress, witness};
use crate::workspace::Workspace;

pub(super) struct Backend {
    state: Arc<State>,
    /// The folders named by `initialize`.
    roots: OnceLock<Vec<Url>>,
}

impl Backend {
    pub(super) fn new(client: Client) -> Self {
        Self {
            state: State::start(client),
            roots: OnceLock::new(),
        }
    }

    pub(super) fn context(&self) -> Arc<Context> {
        self.state.context.clone()
    }

    pub(super) async fn status(&self) -> Result<Status> {
        Ok(self.state.view().await?.status.clone())
    }

    pub(super) async fn races(&self, target: Target) -> Result<Races> {
        let races = self.state.read(move |view, context| {
            if target.position.is_none() {
                return view.races().map(|race| race.describe(0)).collect();
            }
            let seen = view.targeted(&target, context);
            seen.iter().map(|it| it.race.describe(it.side)).collect()
        });
        races.await.map(|races| Races { races })
    }

    pub(super) async fn next_race(&self, params: NextRaceParams) -> Result<Option<Location>> {
        let backward = params.backward == Some(true);
        let next = self.state.read(move |view, context| {
            view.next_line(context.documents.line(&params.from), backward)
        });
        next.await
    }

    pub(super) async fn witness(&self, target: Target) -> Result<Option<Witness>> {
        let witness = self.state.read(move |view, context| {
            witness::describe(view.targeted(&target, context).first()?.race, view, context)
        });
        witness.await
    }

    pub(super) async fn cancel_progress(&self, params: WorkDoneProgressCancelParams) {
        if let Some(id) = progress::job_id(&params.token) {
            self.state.send(Event::Cancel(id));
        }
    }

    fn change_folders(&self, added: impl Iterator<Item = PathBuf>, removed: Vec<PathBuf>) {
        let documents = &self.state.context.documents;
        let added = added.map(|root| documents.add_folder(root)).collect();
        self.state.send(Event::Folders { added, removed });
    }

    /// An editor that names no folder still gets the races of the project around an open file.
    fn adopt_project_of(&self, uri: &Url) {
        if self.roots.get().is_some_and(Vec::is_empty)
            && let Some(path) = local_path(uri)
            && let root = Workspace::find_root(&path)
            && root != path
        {
            self.change_folders([root.to_owned()].into_iter(), Vec::new());
        }
    }
}

#[tower_lsp::async_trait]
impl LanguageServer for Backend {
    async fn initialize(&self, params: InitializeParams) -> Result<InitializeResult> {
        let abilities = Abilities::of(params.capabilities);
        self.state.context.negotiated.get_or_init(|| abilities);
        let options = params.initialization_options.unwrap_or_default();
        self.state.initialization_options.get_or_init(|| options);
        self.roots.get_or_init(|| match params.workspace_folders {
            Some(folders) if !folders.is_empty() => folders.into_iter().map(|it| it.uri).collect(),
            _ => Vec::from_iter(params.root_uri),
        });
        Ok(InitializeResult {
            capabilities: capabilities(abilities),
            server_info: Some(ServerInfo {
                name: env!("CARGO_PKG_NAME").into(),
                version: Some(env!("CARGO_PKG_VERSION").into()),
            }),
        })
    }

    async fn initialized(&self, _: InitializedParams) {
        self.state.configure(&Value::Null);
        let roots = self.roots.get().into_iter().flatten();
        self.change_folders(roots.filter_map(local_path), Vec::new());
        self.state.pull_configuration();
    }

    async fn shutdown(&self) -> Result<()> {
        // Some clients kill the server as soon as this is answered.
        self.state.context.witnesses.remove_all();
        Ok(())
    }

    async fn did_change_configuration(&self, params: DidChangeConfigurationParams) {
        if Settings::are_in(&params.settings) {
            self.state.configure(&params.settings);
        } else {
            self.state.pull_configuration();
        }
    }

    async fn did_change_workspace_folders(&self, params: DidChangeWorkspaceFoldersParams) {
        let WorkspaceFoldersChangeEvent { added, removed } = params.event;
        let documents = &self.state.context.documents;
        let removed = removed.iter().filter_map(|it| documents.path(&it.uri));
        let added = added.iter().filter_map(|it| local_path(&it.uri));
        self.change_folders(added, removed.collect());
    }

    async fn did_open(&self, params: DidOpenTextDocumentParams) {
        let TextDocumentItem { uri, text, .. } = params.text_document;
        self.adopt_project_of(&uri);
        if let Some(path) = self.state.context.documents.open(uri, text) {
            self.state.edited(path.clone());
            self.state.send(Event::Saw(path));
        }
    }

    async fn did_change(&self, params: DidChangeTextDocumentParams) {
        let context = &self.state.context;
        let (uri, changes) = (params.text_document.uri, params.content_changes);
        let encoding = context.client().encoding;
        if let Some(path) = context.documents.change(&uri, changes, encoding) {
            self.state.edited(path);
        }
    }

    async fn did_save(&self, params: DidSaveTextDocumentParams) {
        if let Some(path) = self.state.context.documents.path(&params.text_document.uri) {
            self.state.send(Event::Saw(path));
        }
    }

    async fn did_close(&self, params: DidCloseTextDocumentParams) {
        let documents = &self.state.context.documents;
        if let Some(path) = documents.close(&params.text_document.uri) {
            self.state.edited(path);
        }
    }

    async fn hover(&self, params: HoverParams) -> Result<Option<Hover>> {
        let at = params.text_document_position_params;
        let hover = move |view: &_, context: &_| hover::at(at, view, context);
        self.state.read(hover).await
    }

    async fn code_action(&self, params: CodeActionParams) -> Result<Option<CodeActionResponse>> {
        let actions = move |view: &_, context: &_| actions::code_actions(&params, view, context);
        self.state.read(actions).await
    }

    async fn code_lens(&self, params: CodeLensParams) -> Result<Option<Vec<CodeLens>>> {
        let uri = params.text_document.uri;
        let lenses = move |view: &_, context: &_| actions::code_lenses(&uri, view, context);
        self.state.read(lenses).await
    }

    async fn document_link(&self, params: DocumentLinkParams) -> Result<Option<Vec<DocumentLink>>> {
        let uri = params.text_document.uri;
        let links = move |view: &_, context: &_| actions::document_links(&uri, view, context);
        self.state.read(links).await
    }

    async fn execute_command(&self, params: ExecuteCommandParams) -> Result<Option<Value>> {
        commands::execute(&self.state, params).await
    }
}

fn capabilities(client: Abilities) -> ServerCapabilities {
    let sync = TextDocumentSyncOptions {
        open_close: Some(true),
        change: Some(TextDocumentSyncKind::INCREMENTAL),
        save: Some(TextDocumentSyncSaveOptions::Supported(true)),
        ..Default::default()
    };
    let commands = [
        protocol::ANALYZE,
        protocol::GO_TO_PARTNER,
        protocol::SHOW_WITNESS,
        protocol::SUPPRESS,
    ];
    ServerCapabilities {
        position_encoding: Some(client.encoding.kind()),
        text_document_sync: Some(sync.into()),
        hover_provider: Some(true.into()),
        code_action_provider: Some(true.into()),
        code_lens_provider: Some(CodeLensOptions {
            resolve_provider: Some(false),
        }),
        document_link_provider: Some(DocumentLinkOptions {
            resolve_provider: Some(false),
            work_done_progress_options: Default::default(),
        }),
        execute_command_provider: Some(ExecuteCommandOptions {
            commands: commands.map(String::from).into(),
            ..Default::default()
        }),
        workspace: Some(WorkspaceServerCapabilities {
            workspace_folders: Some(WorkspaceFoldersServerCapabilities {
                supported: Some(true),
                change_notifications: Some(OneOf::Left(true)),
            }),
            file_operations: None,
        }),
        ..Default::default()
    }
}
