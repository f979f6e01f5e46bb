//! The methods of the protocol. Notifications take effect before their first `await`, because
//! tower-lsp lets handlers that await finish out of order.

use std::path::PathBuf;
use std::sync::{Arc, OnceLock};

use serde_json::Value;
use tower_lsp::jsonrpc::Result;
use tower_lsp::lsp_types::*;
use tower_lsp::{Client, LanguageServer};

use super::server::Server;
use super::{actions, commands, details, hover, list, witness};
use crate::lsp::analysis::Event;
use crate::lsp::editor::protocol::{
    self, Details, NextRaceParams, Races, RecordingParams, RecordingStage, Status, Target, Witness,
};
use crate::lsp::editor::{Abilities, Settings, local_path, progress};
use crate::workspace::Workspace;

pub struct Backend {
    server: Arc<Server>,
    /// The folders named by `initialize`.
    roots: OnceLock<Vec<Url>>,
}

impl Backend {
    pub fn new(client: Client) -> Self {
        Self {
            server: Server::start(client),
            roots: OnceLock::new(),
        }
    }

    pub fn server(&self) -> Arc<Server> {
        self.server.clone()
    }

    pub async fn status(&self) -> Result<Status> {
        Ok(self.server.view().await?.status.clone())
    }

    pub async fn races(&self, target: Target) -> Result<Races> {
        let races = move |view: &_, server: &_| list::races(&target, view, server);
        self.server.read(races).await
    }

    pub async fn details(&self, target: Target) -> Result<Option<Details>> {
        let details = self.server.read(move |view, server| {
            let seen = *view.targeted(&target, &server.editor).first()?;
            Some(details::describe(seen.race, view, server))
        });
        details.await
    }

    pub async fn next_race(&self, params: NextRaceParams) -> Result<Option<Location>> {
        let backward = params.backward == Some(true);
        let next = self.server.read(move |view, server| {
            view.next_line(server.editor.documents.line(&params.from), backward)
        });
        next.await
    }

    pub async fn witness(&self, target: Target) -> Result<Option<Witness>> {
        let witness = self.server.read(move |view, server| {
            witness::describe(
                view.targeted(&target, &server.editor).first()?.race,
                view,
                server,
            )
        });
        witness.await
    }

    pub async fn recording(&self, params: RecordingParams) {
        if let Some(root) = self.server.editor.documents.path(&params.folder) {
            self.server.send(match params.state {
                RecordingStage::Started => {
                    Event::RecordingStarted(root, params.explore == Some(true))
                }
                RecordingStage::Ended => Event::RecordingEnded(root, params.exit_code),
            });
        }
    }

    pub async fn cancel_progress(&self, params: WorkDoneProgressCancelParams) {
        if let Some(id) = progress::job_id(&params.token) {
            self.server.send(Event::Cancel(id));
        }
    }

    fn change_folders(&self, added: impl Iterator<Item = PathBuf>, removed: Vec<PathBuf>) {
        let documents = &self.server.editor.documents;
        let added = added.map(|root| documents.add_folder(root)).collect();
        self.server.send(Event::Folders { added, removed });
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
        self.server.editor.set_abilities(abilities);
        let options = params.initialization_options.unwrap_or_default();
        self.server.initialization_options.get_or_init(|| options);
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
        self.server.configure(&Value::Null);
        let roots = self.roots.get().into_iter().flatten();
        self.change_folders(roots.filter_map(local_path), Vec::new());
        self.server.pull_configuration();
    }

    async fn shutdown(&self) -> Result<()> {
        // Some clients kill the server as soon as this is answered.
        self.server.witnesses.remove_all();
        Ok(())
    }

    async fn did_change_configuration(&self, params: DidChangeConfigurationParams) {
        if Settings::are_in(&params.settings) {
            self.server.configure(&params.settings);
        } else {
            self.server.pull_configuration();
        }
    }

    async fn did_change_workspace_folders(&self, params: DidChangeWorkspaceFoldersParams) {
        let WorkspaceFoldersChangeEvent { added, removed } = params.event;
        let documents = &self.server.editor.documents;
        let removed = removed.iter().filter_map(|it| documents.path(&it.uri));
        let added = added.iter().filter_map(|it| local_path(&it.uri));
        self.change_folders(added, removed.collect());
    }

    async fn did_open(&self, params: DidOpenTextDocumentParams) {
        let TextDocumentItem {
            uri, version, text, ..
        } = params.text_document;
        self.adopt_project_of(&uri);
        if let Some(path) = self.server.editor.documents.open(uri, version, text) {
            self.server.edited(path.clone());
            self.server.send(Event::Saw(path));
        }
    }

    async fn did_change(&self, params: DidChangeTextDocumentParams) {
        let editor = &self.server.editor;
        let VersionedTextDocumentIdentifier { uri, version } = params.text_document;
        let changes = params.content_changes;
        let encoding = editor.abilities().encoding;
        if let Some(path) = editor.documents.change(&uri, version, changes, encoding) {
            self.server.edited(path);
        }
    }

    async fn did_save(&self, params: DidSaveTextDocumentParams) {
        if let Some(path) = self.server.editor.documents.path(&params.text_document.uri) {
            self.server.send(Event::Saw(path));
        }
    }

    async fn did_close(&self, params: DidCloseTextDocumentParams) {
        let documents = &self.server.editor.documents;
        if let Some(path) = documents.close(&params.text_document.uri) {
            self.server.edited(path);
        }
    }

    async fn hover(&self, params: HoverParams) -> Result<Option<Hover>> {
        let at = params.text_document_position_params;
        let hover = move |view: &_, server: &_| hover::at(at, view, server);
        self.server.read(hover).await
    }

    async fn code_action(&self, params: CodeActionParams) -> Result<Option<CodeActionResponse>> {
        let actions = move |view: &_, server: &_| actions::code_actions(&params, view, server);
        self.server.read(actions).await
    }

    async fn code_lens(&self, params: CodeLensParams) -> Result<Option<Vec<CodeLens>>> {
        let uri = params.text_document.uri;
        let lenses = move |view: &_, server: &_| actions::code_lenses(&uri, view, server);
        self.server.read(lenses).await
    }

    async fn document_link(&self, params: DocumentLinkParams) -> Result<Option<Vec<DocumentLink>>> {
        let uri = params.text_document.uri;
        let links = move |view: &_, server: &_| actions::document_links(&uri, view, server);
        self.server.read(links).await
    }

    async fn execute_command(&self, params: ExecuteCommandParams) -> Result<Option<Value>> {
        commands::execute(&self.server, params).await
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
