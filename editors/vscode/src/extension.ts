import * as vscode from "vscode";
import { registerCommands } from "./commands.ts";
import { explainMissingServer } from "./shared/notify.ts";
import { Tasks } from "./recording/tasks.ts";
import { Races } from "./server/races.ts";
import { createRacesView } from "./views/racesView.ts";
import { Server } from "./server/server.ts";
import { createStatusBar } from "./views/statusBar.ts";
import { WitnessPanel } from "./views/witnessPanel.ts";

let activeServer: Server | undefined;

export function activate(context: vscode.ExtensionContext): void {
  const log = vscode.window.createOutputChannel("racelens", { log: true });
  const server = new Server(context.extensionPath, log);
  const races = new Races(server, log);
  const panel = new WitnessPanel(context.extensionUri, server, races);
  const tasks = new Tasks(server);
  activeServer = server;

  async function start(wanted: boolean | Promise<boolean>): Promise<void> {
    await server.restart();
    if ((await wanted) && server.state.kind === "missing") {
      void explainMissingServer(server.state.problem);
    }
  }

  context.subscriptions.push(
    log,
    races,
    panel,
    tasks,
    createStatusBar(server),
    createRacesView(server, races),
    registerCommands(server, panel, tasks),
    vscode.commands.registerCommand("racelens.restart", () => start(true)),
    vscode.commands.registerCommand("racelens.showLog", () => {
      log.show();
    }),
    vscode.workspace.onDidChangeConfiguration(async (change) => {
      if (change.affectsConfiguration("racelens.server.path")) {
        await start(true);
      } else if (change.affectsConfiguration("racelens")) {
        await server.sendSettings();
      }
    }),
  );
  void start(workspaceUsesRacelens());
}

export async function deactivate(): Promise<void> {
  await activeServer?.stop();
}

/** A missing server is worth an interruption only where someone has set racelens up. */
async function workspaceUsesRacelens(): Promise<boolean> {
  const signs = (vscode.workspace.workspaceFolders ?? []).flatMap(({ uri }) =>
    [".racelens", "racelens.toml"].map((name) =>
      vscode.workspace.fs.stat(vscode.Uri.joinPath(uri, name)),
    ),
  );
  return (await Promise.allSettled(signs)).some(({ status }) => status === "fulfilled");
}
