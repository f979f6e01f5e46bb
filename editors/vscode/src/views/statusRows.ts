// The rows above the races: what to do next, what could not be read, and what was not seen.
import * as vscode from "vscode";
import type { BlindSpot, Status } from "../shared/protocol.ts";
import { capitalized, count } from "../shared/text.ts";
import { icon, paragraph, Row } from "./row.ts";
import { found, foundText, statusIcon } from "./summary.ts";

/** More blind spots than this start closed if there are races, which they would push out of sight. */
const MOST_OPEN_BLIND_SPOTS = 2;

export function statusRows(status: Status): Row[] {
  const errors = status.errors.map(
    ({ message, location }) => new Row({ label: message, icon: icon("error", "Error"), location }),
  );
  return [
    ...errors,
    ...result(status),
    ...actions(status),
    ...crashes(status),
    ...blindSpots(status),
  ];
}

/** An empty list says what it means, and a new recording what it has changed. */
function result(status: Status): Row[] {
  const settled = status.state === "idle" && !status.recording && status.errors.length === 0;
  const hasNews = status.changes !== null && status.changes.text !== foundText(status);
  const worthSaying = found(status) === 0 || (hasNews && status.outdated === 0);
  if (!settled || status.traces.length === 0 || !worthSaying) {
    return [];
  }
  const label = capitalized(status.summary);
  return [new Row({ label, icon: icon(found(status) > 0 ? "info" : statusIcon(status)) })];
}

function actions(status: Status): Row[] {
  const rows: Row[] = [];
  function offer(label: string, mark: string, command: string, ...args: string[]): void {
    const run = { command, title: label, arguments: args };
    rows.push(new Row({ label, icon: icon(mark, "Info"), command: run }));
  }
  if (status.recording) {
    offer("Show the output", "terminal", "racelens.showRecordingOutput");
  }
  if (status.recording?.state === "running" || status.state === "analyzing") {
    return rows;
  }
  if (vscode.workspace.isTrusted && needsRecording(status)) {
    offer("Record again", "record", "racelens.record");
  }
  const canExplore = status.folders.some((folder) => folder.canRecord && folder.canExplore);
  if (vscode.workspace.isTrusted && canExplore && status.allClear) {
    offer("Explore for hidden races", "telescope", "racelens.explore");
  }
  if (status.traces.some(({ state }) => state === "cancelled")) {
    offer("Analyse again", "refresh", "racelens.analyzeAgain");
  }
  if (status.undecided > 0 && found(status) === 0) {
    const settings = "workbench.action.openSettings";
    offer("List undecided pairs…", "gear", settings, "racelens.showUndecided");
    offer("Search for longer…", "gear", settings, "racelens.effort");
  }
  return rows;
}

function needsRecording({ recording, outdated, blindSpots, folders }: Status): boolean {
  // Traces from other tools can be out of date too, but only their maker can renew them.
  const canRecord = folders.some((folder) => folder.canRecord);
  return recording !== null || (canRecord && outdated + blindSpots.length > 0);
}

function crashes({ crashes: texts }: Status): Row[] {
  const row = new Row({
    id: "crashes",
    label: texts.length === 1 ? "1 crash" : `${texts.length} crashes`,
    tooltip: "The program crashed while racelens delayed its threads.",
    icon: icon("flame", "Error"),
    children: () => texts.flatMap((text) => paragraph(text, icon("error", "Error"), 1)),
    expanded: true,
  });
  return texts.length > 0 ? [row] : [];
}

function blindSpots(status: Status): Row[] {
  const spots = status.blindSpots;
  if (spots.length === 0) {
    return [];
  }
  const expanded = found(status) === 0 || spots.length <= MOST_OPEN_BLIND_SPOTS;
  const row = new Row({
    id: `blind spots ${expanded ? "open" : "closed"}`,
    label: count(spots.length, "blind spot"),
    tooltip: "What racelens could not see in this recording.",
    icon: icon("eye-closed", "Warning"),
    children: () => spots.flatMap(blindSpot),
    expanded,
  });
  return [row];
}

function blindSpot({ message, remedy }: BlindSpot): Row[] {
  return [
    ...paragraph(message, icon("warning", "Warning"), 1),
    ...(remedy === "" ? [] : paragraph(capitalized(remedy), icon("lightbulb"), 1)),
  ];
}
