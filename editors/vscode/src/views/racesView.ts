// The Races view: unreadable files, then each race with its two accesses.
import * as vscode from "vscode";
import type { Location } from "vscode-languageclient";
import { toRange } from "../shared/editor.ts";
import type { Access, Problem, Race, Target } from "../shared/protocol.ts";
import type { Races } from "../server/races.ts";
import type { Server, ServerState } from "../server/server.ts";
import { completeness, isRepaired } from "./summary.ts";
import { count, inert } from "../shared/text.ts";

/** Longer lists start collapsed, so that they can be skimmed. */
const MOST_EXPANDED = 12;

/** Menus pass the row to their command, which reads it as a `Target`. */
class Row extends vscode.TreeItem implements Target {
  race?: string;
  children?: Row[];
}

export function createRacesView(server: Server, races: Races): vscode.Disposable {
  let rows: Row[] = [];
  let shownProblems = "[]";
  const changed = new vscode.EventEmitter<undefined>();
  const view = vscode.window.createTreeView<Row>("racelens.races", {
    showCollapseAll: true,
    treeDataProvider: {
      onDidChangeTreeData: changed.event,
      getTreeItem: (row) => row,
      getChildren: (row) => (row ? row.children : rows),
    },
  });

  function update(racesChanged: boolean): void {
    const status = server.state.kind === "running" ? server.state.status : undefined;
    const problems = status?.errors ?? [];
    if (racesChanged || JSON.stringify(problems) !== shownProblems) {
      shownProblems = JSON.stringify(problems);
      const expanded = races.all.length <= MOST_EXPANDED;
      rows = [...problems.map(problemRow), ...races.all.map((race) => raceRow(race, expanded))];
      changed.fire(undefined);
    }
    // A message would hide the welcome text that an empty view shows.
    view.message = status && rows.length > 0 ? completeness(status) : undefined;
    view.badge = { value: status?.races ?? 0, tooltip: count(status?.races ?? 0, "race") };
    void vscode.commands.executeCommand("setContext", "racelens.view", viewState(server.state));
    void vscode.commands.executeCommand(
      "setContext",
      "racelens.hasTraces",
      !!status?.traces.length,
    );
  }

  return vscode.Disposable.from(
    view,
    changed,
    server.onDidChange(() => {
      update(false);
    }),
    races.onDidChange(() => {
      update(true);
    }),
  );
}

/** Chooses among the `viewsWelcome` entries of package.json. */
function viewState(state: ServerState): string {
  if (state.kind !== "running") {
    return state.kind;
  }
  const { status } = state;
  if (status.races > 0) {
    return "races";
  }
  if (status.state === "analyzing") {
    return "analyzing";
  }
  if (status.traces.length === 0) {
    return "noTrace";
  }
  if (status.complete) {
    return status.suppressed > 0 ? "suppressed" : "clean";
  }
  if (isRepaired(status)) {
    return "repaired";
  }
  return status.undecided > 0 ? "undecided" : "unfinished";
}

function raceRow(race: Race, expanded: boolean): Row {
  const [first, second] = race.accesses;
  const caveat = race.undecided ? "undecided · " : race.outdated ? "may be out of date · " : "";
  const { Collapsed, Expanded } = vscode.TreeItemCollapsibleState;
  const row = new Row(inert(race.variable), expanded ? Expanded : Collapsed);
  row.id = race.id;
  row.race = race.id;
  row.description = inert(`${caveat}${first.label} ↔ ${second.label}`);
  row.tooltip = race.accesses.map(accessTooltip).join("\n");
  row.iconPath = race.undecided
    ? icon("question", "problemsInfoIcon")
    : icon("zap", "problemsWarningIcon");
  row.contextValue = race.undecided ? "undecided" : "race";
  row.children = race.accesses.map((access) => accessRow(race, access));
  return row;
}

function accessRow(race: Race, access: Access): Row {
  const row = new Row(inert(access.label));
  row.race = race.id;
  row.description = inert(access.description);
  row.tooltip = accessTooltip(access);
  row.iconPath = new vscode.ThemeIcon(access.kind.endsWith("read") ? "eye" : "edit");
  row.contextValue = race.undecided ? "undecided" : "raceAccess";
  row.command = open(access.location);
  return row;
}

function accessTooltip({ label, description }: Access): string {
  return inert(`${label}: ${description}`);
}

function problemRow({ message, location }: Problem): Row {
  const row = new Row(inert(message));
  row.tooltip = inert(message);
  row.iconPath = icon("error", "problemsErrorIcon");
  row.command = open(location);
  return row;
}

function icon(name: string, color: string): vscode.ThemeIcon {
  return new vscode.ThemeIcon(name, new vscode.ThemeColor(`${color}.foreground`));
}

function open({ uri, range }: Location): vscode.Command {
  return {
    command: "vscode.open",
    title: "Open",
    arguments: [vscode.Uri.parse(uri), { selection: toRange(range) }],
  };
}
