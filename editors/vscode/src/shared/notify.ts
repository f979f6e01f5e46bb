// Notifications. Their text may quote a trace, so all of it is made inert.
import * as vscode from "vscode";
import { inert } from "./text.ts";

export function inform(message: string): void {
  void vscode.window.showInformationMessage(inert(message));
}

/** Runs an action, and shows its failure: VS Code's own report would turn the text into links. */
export async function reportingErrors(action: () => unknown): Promise<void> {
  try {
    await action();
  } catch (error) {
    void vscode.window.showErrorMessage(
      inert(error instanceof Error ? error.message : String(error)),
    );
  }
}

export async function explainMissingServer(problem: string): Promise<void> {
  const choice = await vscode.window.showErrorMessage(
    inert(problem),
    "Look Again",
    "Open Settings",
  );
  if (choice === "Look Again") {
    await vscode.commands.executeCommand("racelens.restart");
  } else if (choice === "Open Settings") {
    await vscode.commands.executeCommand("workbench.action.openSettings", "racelens.server.path");
  }
}
