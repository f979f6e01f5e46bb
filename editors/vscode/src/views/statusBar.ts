// The status bar item. It stays out of the way in workspaces that have no trace.
import * as vscode from "vscode";
import type { Server } from "../server/server.ts";
import { completeness, describeTrace, headline } from "./summary.ts";
import { count, inert } from "../shared/text.ts";

const LISTED_TRACES = 8;

export function createStatusBar(server: Server): vscode.Disposable {
  const item = vscode.window.createStatusBarItem("status", vscode.StatusBarAlignment.Left);
  item.name = "racelens";
  item.command = "racelens.races.focus";

  const subscription = server.onDidChange((state) => {
    if (state.kind === "stopped") {
      item.text = "$(error) racelens stopped";
      item.tooltip = "The racelens server has stopped.";
      item.show();
    } else if (
      state.kind === "running" &&
      state.status.traces.length + state.status.errors.length > 0
    ) {
      const { status } = state;
      const lines = [
        completeness(status),
        ...status.traces.slice(0, LISTED_TRACES).map(describeTrace),
      ];
      if (status.traces.length > LISTED_TRACES) {
        lines.push(`and ${count(status.traces.length - LISTED_TRACES, "more trace")}`);
      }
      item.text = headline(status);
      item.tooltip = inert(lines.join("\n"));
      item.show();
    } else {
      item.hide();
    }
  });
  return vscode.Disposable.from(item, subscription);
}
