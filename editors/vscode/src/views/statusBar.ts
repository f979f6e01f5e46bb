// The status bar item. It stays out of the way in workspaces where nothing has been recorded.
import * as vscode from "vscode";
import type { Server } from "../server/server.ts";
import type { Status } from "../shared/protocol.ts";
import { count, inert } from "../shared/text.ts";
import { describeTrace, explanation, statusIcon } from "./summary.ts";

const MOST_LISTED = 8;

export function createStatusBar(server: Server): vscode.Disposable {
  const item = vscode.window.createStatusBarItem("status", vscode.StatusBarAlignment.Left);
  item.name = "racelens";

  const subscription = server.onDidChange((state) => {
    const { status } = server;
    item.command = status?.recording ? "racelens.showRecordingOutput" : "racelens.races.focus";
    item.backgroundColor =
      status?.recording?.state === "failed"
        ? new vscode.ThemeColor("statusBarItem.errorBackground")
        : undefined;
    if (state.kind === "stopped") {
      item.text = "$(error) racelens stopped";
      item.tooltip = "The racelens server has stopped.";
      item.show();
    } else if (status && (status.recording || status.traces.length + status.errors.length > 0)) {
      item.text = `$(${statusIcon(status)}) racelens: ${inert(status.summary)}`;
      item.tooltip = inert(tooltip(status));
      item.show();
    } else {
      item.hide();
    }
  });
  return vscode.Disposable.from(item, subscription);
}

function tooltip(status: Status): string {
  const blindSpots = status.blindSpots.map(({ message }) => message);
  return [
    explanation(status),
    ...firstFew(status.crashes, "more crash report"),
    ...firstFew(blindSpots, "more blind spot"),
    ...firstFew(status.traces.map(describeTrace), "more trace"),
    status.recording ? "Click to see the recording's output." : "",
  ]
    .filter((line) => line !== "")
    .join("\n");
}

function firstFew(lines: string[], rest: string): string[] {
  const more = lines.length - MOST_LISTED;
  return more > 0 ? [...lines.slice(0, MOST_LISTED), `and ${count(more, rest)}`] : lines;
}
