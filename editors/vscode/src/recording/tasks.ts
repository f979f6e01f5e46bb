// Runs racelens in a terminal, one command at a time in each folder, and tells the server of recordings.
import * as vscode from "vscode";
import type { Server } from "../server/server.ts";
import { explainMissingServer, inform, reportingErrors } from "../shared/notify.ts";

export type Job = "record" | "explore" | "confirm" | "debug";

const SOURCE = "racelens";
const { Dedicated, Shared } = vscode.TaskPanelKind;
const STOP = "To stop it, press Ctrl+C in its terminal.";

/** A terminal of its own keeps a recording's output from being replaced by another task's. */
const JOBS: Record<Job, { name: string; panel: vscode.TaskPanelKind; busy: string }> = {
  record: { name: "Record races", panel: Dedicated, busy: `A recording is still running. ${STOP}` },
  explore: {
    name: "Explore races",
    panel: Dedicated,
    busy: `racelens is still exploring. ${STOP}`,
  },
  confirm: { name: "Confirm", panel: Shared, busy: `racelens is still confirming. ${STOP}` },
  debug: {
    name: "Debug race",
    panel: Shared,
    busy: "The debugger is still running. Quit it first.",
  },
};

export class Tasks implements vscode.Disposable {
  readonly #server: Server;
  readonly #subscriptions: vscode.Disposable;
  /** By the URI of the folder. */
  readonly #running = new Map<string, Job>();
  #lastRecording: Job = "record";

  constructor(server: Server) {
    this.#server = server;
    let serverWasRunning = false;
    this.#subscriptions = vscode.Disposable.from(
      vscode.tasks.onDidStartTask(({ execution }) => this.#started(execution)),
      vscode.tasks.onDidEndTaskProcess(({ execution, exitCode }) =>
        this.#ended(execution, exitCode),
      ),
      // A task whose process could not start ends with this event alone.
      vscode.tasks.onDidEndTask(({ execution }) => this.#ended(execution)),
      server.onDidChange(({ kind }) => {
        if (kind === "running" && !serverWasRunning) {
          this.#running.forEach((job, folder) => void this.#report(job, folder, "started"));
        }
        serverWasRunning = kind === "running";
      }),
    );
  }

  /** The racelens binary, if this workspace may run it. Otherwise tells the user why not. */
  binary(activity: string): string | undefined {
    if (!vscode.workspace.isTrusted) {
      inform(`${activity} runs the workspace's own command, so it needs a trusted workspace.`);
      return undefined;
    }
    const found = this.#server.find();
    if ("problem" in found) {
      void explainMissingServer(found.problem);
      return undefined;
    }
    return found.binary;
  }

  /** Whether nothing runs in the folder. Otherwise shows the user what does. */
  isFree(folder: vscode.WorkspaceFolder): boolean {
    const job = this.#running.get(folder.uri.toString());
    if (job) {
      inform(JOBS[job].busy);
      terminalOf(job)?.show(true);
    }
    return job === undefined;
  }

  /** No shell reads the arguments. */
  async run(
    job: Job,
    folder: vscode.WorkspaceFolder,
    binary: string,
    args: string[],
  ): Promise<void> {
    const { name, panel } = JOBS[job];
    const run = new vscode.ProcessExecution(binary, args, { cwd: folder.uri.fsPath });
    const task = new vscode.Task({ type: "process" }, folder, name, SOURCE, run, []);
    task.presentationOptions = { clear: true, panel, focus: job === "debug" };
    await vscode.tasks.executeTask(task);
  }

  showRecording(): void {
    const terminal = terminalOf(this.#lastRecording);
    if (terminal) {
      terminal.show(true);
    } else {
      inform("No terminal holds a recording's output. Record again to see it.");
    }
  }

  dispose(): void {
    this.#subscriptions.dispose();
  }

  async #started(execution: vscode.TaskExecution): Promise<void> {
    const own = recognise(execution);
    if (own) {
      this.#running.set(own.folder, own.job);
      await this.#report(own.job, own.folder, "started");
    }
  }

  async #ended(execution: vscode.TaskExecution, exitCode?: number): Promise<void> {
    const own = recognise(execution);
    if (own && this.#running.get(own.folder) === own.job) {
      this.#running.delete(own.folder);
      await this.#report(own.job, own.folder, "ended", exitCode);
    }
  }

  /** The server finds the outcomes of `confirm` by itself, and need not hear of that. */
  async #report(
    job: Job,
    folder: string,
    state: "started" | "ended",
    exitCode?: number,
  ): Promise<void> {
    if (job === "record" || job === "explore") {
      this.#lastRecording = job;
      const explore = job === "explore";
      await reportingErrors(() =>
        this.#server.reportRecording({ folder, state, exitCode, explore }),
      );
    }
  }
}

function terminalOf(job: Job): vscode.Terminal | undefined {
  return vscode.window.terminals.findLast(({ name }) => name.includes(JOBS[job].name));
}

/** What a task does and the URI of its folder, if it is one of ours. */
function recognise({ task }: vscode.TaskExecution): { job: Job; folder: string } | undefined {
  const job = (Object.keys(JOBS) as Job[]).find((it) => JOBS[it].name === task.name);
  return job && task.source === SOURCE && typeof task.scope === "object"
    ? { job, folder: task.scope.uri.toString() }
    : undefined;
}

/** The folder of `uri`. Without one the user chooses, if there are several. */
export async function chooseFolder(uri?: string): Promise<vscode.WorkspaceFolder | undefined> {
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
