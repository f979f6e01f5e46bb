// Runs `racelens record`, or `racelens run --explore`. The server notices the traces.
import * as vscode from "vscode";
import type { Server } from "../server/server.ts";
import { inform } from "../shared/notify.ts";
import { agreesToSetUp, hasRecordCommand, setUp } from "./setUp.ts";
import { chooseFolder, type Tasks } from "./tasks.ts";

/** The server reads this, since an exit status cannot tell a failed build from a failed test. */
const OUTCOME_FILE = ".racelens/.outcome.json";

export interface Request {
  /** A URI. Without it the user chooses, if there are several folders. */
  folder?: string;
  /** The user has already asked for `racelens init`, should it be needed. */
  setUp?: boolean;
  /** Run the program several more times, to find the races that one run hides. */
  explore?: boolean;
}

export async function record(server: Server, tasks: Tasks, request: Request): Promise<void> {
  const binary = tasks.binary(request.explore ? "Exploring" : "Recording");
  const folder = binary && (await chooseFolder(request.folder));
  if (!binary || !folder || !tasks.isFree(folder)) {
    return;
  }
  const known = server.status?.folders.find(
    ({ uri }) => vscode.Uri.parse(uri).fsPath === folder.uri.fsPath,
  );
  if (request.explore && known?.canExplore === false) {
    inform("Exploring works only for C and C++ programs.");
    return;
  }
  await saveFiles();
  // The server may be starting, or not have seen the file that was saved a moment ago.
  if (!known?.canRecord && !(await hasRecordCommand(folder))) {
    const wanted = request.setUp === true || (await agreesToSetUp(folder));
    if (!wanted || !(await setUp(binary, folder))) {
      return;
    }
  }
  const command = request.explore ? ["run", "--explore"] : ["record"];
  const args = [...command, "--outcome", OUTCOME_FILE];
  await tasks.run(request.explore ? "explore" : "record", folder, binary, args);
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
