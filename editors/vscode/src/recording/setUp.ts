// Gives a project its `record` command, through `racelens init` or by hand.
import { execFile } from "node:child_process";
import fs from "node:fs/promises";
import path from "node:path";
import { promisify } from "node:util";
import * as vscode from "vscode";
import { reportingErrors } from "../shared/notify.ts";
import { inert } from "../shared/text.ts";

const SETTINGS = "racelens.toml";
const SNIPPET = `# Builds the program and runs it. "racelens build" adds the compiler flags for recording.
record = "\${1:racelens build -- cc -pthread *.c -o app && ./app}"
`;

export async function hasRecordCommand(folder: vscode.WorkspaceFolder): Promise<boolean> {
  return /^\s*record\s*=/m.test(await fs.readFile(settingsOf(folder), "utf8").catch(() => ""));
}

export async function agreesToSetUp(folder: vscode.WorkspaceFolder): Promise<boolean> {
  const choice = await vscode.window.showInformationMessage(
    inert(
      `Set ${folder.name} up for recording? racelens writes ${SETTINGS}, ` +
        "builds the project and runs its tests.",
    ),
    "Set Up and Record",
    "Not Now",
  );
  return choice === "Set Up and Record";
}

/** Runs `racelens init`. If that fails, says why and offers to write the command by hand. */
export async function setUp(binary: string, folder: vscode.WorkspaceFolder): Promise<boolean> {
  try {
    await promisify(execFile)(binary, ["init", "--add"], { cwd: folder.uri.fsPath });
    return true;
  } catch (error) {
    const { stderr, message } = error as Error & { stderr?: string };
    const reason = (stderr?.trim() || message).replace(/^error: /, "");
    void reportingErrors(() => offerToWriteCommand(folder, reason));
    return false;
  }
}

async function offerToWriteCommand(folder: vscode.WorkspaceFolder, reason: string): Promise<void> {
  const choice = await vscode.window.showWarningMessage(
    inert(`${folder.name} was not set up: ${reason}`),
    `Edit ${SETTINGS}`,
  );
  if (choice !== undefined) {
    // Appending nothing makes the file if there is none, and leaves one that exists as it is.
    await fs.appendFile(settingsOf(folder), "");
    const editor = await vscode.window.showTextDocument(vscode.Uri.file(settingsOf(folder)));
    // At the top, because further down the key could fall into a table.
    await editor.insertSnippet(new vscode.SnippetString(SNIPPET), new vscode.Position(0, 0));
  }
}

function settingsOf(folder: vscode.WorkspaceFolder): string {
  return path.join(folder.uri.fsPath, SETTINGS);
}
