// The cursor, and the context that menus depend on.
import * as vscode from "vscode";
import type { Location, Range } from "vscode-languageclient";
import type { Target } from "./protocol.ts";

export function toRange({ start, end }: Range): vscode.Range {
  return new vscode.Range(start.line, start.character, end.line, end.character);
}

export function cursorTarget(): Target | undefined {
  const editor = vscode.window.activeTextEditor;
  if (editor?.document.uri.scheme !== "file") {
    return undefined;
  }
  const { line, character } = editor.selection.active;
  return { textDocument: { uri: editor.document.uri.toString() }, position: { line, character } };
}

/** Selects a location, in an editor that already shows its file if there is one. */
export async function reveal(
  location: Location,
  options: vscode.TextDocumentShowOptions = {},
): Promise<void> {
  const uri = vscode.Uri.parse(location.uri);
  const showing = [vscode.window.activeTextEditor, ...vscode.window.visibleTextEditors].find(
    (editor) => editor?.document.uri.toString() === uri.toString(),
  );
  // Unlike showTextDocument, this opens traces that are too large for extensions to read.
  await vscode.commands.executeCommand("vscode.open", uri, {
    ...options,
    viewColumn: showing?.viewColumn ?? options.viewColumn,
    selection: toRange(location.range),
  });
}

/** Sets `racelens.<key>` for the `when` clauses of package.json. */
export async function setContext(key: string, value: unknown): Promise<void> {
  await vscode.commands.executeCommand("setContext", `racelens.${key}`, value);
}
