// Runs `racelens record` as a task, and tells the server how it goes. The server notices the traces.
import * as vscode from "vscode";
import type { Server } from "../server/server.ts";
import { explainMissingServer, inform, reportingErrors } from "../shared/notify.ts";
import { agreesToSetUp, hasRecordCommand, setUp } from "./setUp.ts";

const TASK_SOURCE = "racelens";
const TASK_NAME = "Record races";
/** The server reads this, since an exit status cannot tell a failed build from a failed test. */
const OUTCOME_FILE = ".racelens/.outcome.json";

export interface Request {
  /** A URI. Without it the user chooses, if there are several folders. */
  folder?: string;
  /** The user has already asked for `racelens init`, should it be needed. */
  setUp?: boolean;
}

export class Recorder implements vscode.Disposable {
  readonly #server: Server;
  readonly #subscriptions: vscode.Disposable;
  /** The URIs of the folders that are being recorded. */
  readonly #running = new Set<string>();

  constructor(server: Server) {
    this.#server = server;
    let serverWasRunning = false;
    this.#subscriptions = vscode.Disposable.from(
      vscode.tasks.onDidStartTask(({ execution }) => this.#started(folderOf(execution))),
      vscode.tasks.onDidEndTaskProcess(({ execution, exitCode }) =>
        this.#ended(folderOf(execution), exitCode),
      ),
      // A task whose process could not start ends with this event alone.
      vscode.tasks.onDidEndTask(({ execution }) => this.#ended(folderOf(execution))),
      server.onDidChange(({ kind }) => {
        if (kind === "running" && !serverWasRunning) {
          this.#running.forEach((folder) => void this.#started(folder));
        }
        serverWasRunning = kind === "running";
      }),
    );
  }

  async record(request: Request): Promise<void> {
    if (!vscode.workspace.isTrusted) {
      inform("Recording runs the workspace's own command, so it needs a trusted workspace.");
      return;
    }
    const found = this.#server.find();
    if ("problem" in found) {
      void explainMissingServer(found.problem);
      return;
    }
    const folder = await chooseFolder(request.folder);
    if (!folder) {
      return;
    }
    if (this.#running.has(folder.uri.toString())) {
      inform("A recording is still running. To stop it, press Ctrl+C in its terminal.");
      this.showOutput();
      return;
    }
    await saveFiles();
    if (!(await hasRecordCommand(folder, this.#server.status))) {
      const wanted = request.setUp === true || (await agreesToSetUp(folder));
      if (!wanted || !(await setUp(found.binary, folder))) {
        return;
      }
    }
    const args = ["record", "--outcome", OUTCOME_FILE];
    const run = new vscode.ProcessExecution(found.binary, args, { cwd: folder.uri.fsPath });
    const task = new vscode.Task({ type: "process" }, folder, TASK_NAME, TASK_SOURCE, run, []);
    // A terminal of its own keeps the output from being replaced by another task's.
    task.presentationOptions = { clear: true, panel: vscode.TaskPanelKind.Dedicated };
    await vscode.tasks.executeTask(task);
  }

  showOutput(): void {
    const terminal = vscode.window.terminals.findLast(({ name }) => name.includes(TASK_NAME));
    if (terminal) {
      terminal.show(true);
    } else {
      inform("No terminal holds a recording's output. Record again to see it.");
    }
  }

  dispose(): void {
    this.#subscriptions.dispose();
  }

  async #started(folder: string | undefined): Promise<void> {
    if (folder !== undefined) {
      this.#running.add(folder);
      await reportingErrors(() => this.#server.reportRecording({ folder, state: "started" }));
    }
  }

  async #ended(folder: string | undefined, exitCode?: number): Promise<void> {
    if (folder !== undefined && this.#running.delete(folder)) {
      await reportingErrors(() =>
        this.#server.reportRecording({ folder, state: "ended", exitCode }),
      );
    }
  }
}

/** The URI of the folder that a task records, if it is a recording. */
function folderOf({ task: { source, name, scope } }: vscode.TaskExecution): string | undefined {
  const records = source === TASK_SOURCE && name === TASK_NAME;
  return records && typeof scope === "object" ? scope.uri.toString() : undefined;
}

async function chooseFolder(uri: string | undefined): Promise<vscode.WorkspaceFolder | undefined> {
  const folders = vscode.workspace.workspaceFolders ?? [];
  if (folders.length === 0) {
    inform("Open the folder of your project first.");
  }
  if (folders.length <= 1) {
    return folders[0];
  }
  const named = uri && vscode.workspace.getWorkspaceFolder(vscode.Uri.parse(uri));
  return named || vscode.window.showWorkspaceFolderPick();
}

/** The build reads the disk, so an unsaved fix would seem not to work. */
async function saveFiles(): Promise<void> {
  for (const document of vscode.workspace.textDocuments) {
    if (document.isDirty && !document.isUntitled && !(await document.save())) {
      const name = vscode.workspace.asRelativePath(document.uri);
      throw new Error(`Nothing was recorded, because ${name} could not be saved.`);
    }
  }
}
