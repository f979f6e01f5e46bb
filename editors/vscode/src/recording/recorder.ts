// Record and Analyse: runs the `record` command of racelens.toml. The server notices the new trace.
import * as vscode from "vscode";
import { explainMissingServer, inform } from "../shared/notify.ts";
import type { Server } from "../server/server.ts";

export async function record(server: Server): Promise<void> {
  if (!vscode.workspace.isTrusted) {
    inform("Recording runs the workspace's own command, so it needs a trusted workspace.");
    return;
  }
  const found = server.find();
  if ("problem" in found) {
    void explainMissingServer(found.problem);
    return;
  }
  const folder = await chooseFolder();
  if (folder) {
    const run = new vscode.ProcessExecution(found.binary, ["record"], { cwd: folder.uri.fsPath });
    const task = new vscode.Task({ type: "process" }, folder, "record", "racelens", run, []);
    task.presentationOptions = { clear: true };
    await vscode.tasks.executeTask(task);
  }
}

async function chooseFolder(): Promise<vscode.WorkspaceFolder | undefined> {
  const folders = vscode.workspace.workspaceFolders ?? [];
  if (folders.length === 0) {
    inform("Open the folder of your project first.");
  }
  return folders.length > 1 ? vscode.window.showWorkspaceFolderPick() : folders[0];
}
