// The Races view: a sentence on the result, what needs attention, and the races by variable.
import * as vscode from "vscode";
import type { Races } from "../server/races.ts";
import type { Server, ServerState } from "../server/server.ts";
import { setContext } from "../shared/editor.ts";
import { inert } from "../shared/text.ts";
import { RaceRows } from "./raceRows.ts";
import type { Row } from "./row.ts";
import { statusRows } from "./statusRows.ts";
import { explanation, found, foundText } from "./summary.ts";

export function createRacesView(server: Server, races: Races): vscode.Disposable {
  let rows: Row[] = [];
  let shownStatus = "";
  const changed = new vscode.EventEmitter<undefined>();
  const view = vscode.window.createTreeView<Row>("racelens.races", {
    showCollapseAll: true,
    treeDataProvider: {
      onDidChangeTreeData: changed.event,
      getTreeItem: (row) => row,
      getChildren: (row) => (row ? row.children?.() : rows),
    },
  });

  function update(racesChanged: boolean): void {
    const { status } = server;
    const above = status ? statusRows(status) : [];
    // A refresh swallows a click that is under way, so there is none without a reason.
    const content = JSON.stringify([above, status?.blindSpots]);
    if (racesChanged || content !== shownStatus) {
      shownStatus = content;
      rows = [...above, ...new RaceRows(server, races).top()];
      changed.fire(undefined);
    }
    // A message would hide the welcome text that an empty view shows.
    view.message = status && rows.length > 0 ? inert(explanation(status)) : undefined;
    view.badge = status
      ? { value: found(status), tooltip: foundText(status) }
      : { value: 0, tooltip: "" };
    void setContext("view", viewState(server.state));
    void setContext("hasTraces", !!status?.traces.length);
    void setContext("canExplore", !!status?.folders.some(({ canExplore }) => canExplore));
  }

  return vscode.Disposable.from(
    view,
    changed,
    server.onDidChange(() => {
      update(false);
    }),
    vscode.workspace.onDidGrantWorkspaceTrust(() => {
      update(false);
    }),
    races.onDidChange(() => {
      update(true);
    }),
  );
}

/** Chooses among the `viewsWelcome` entries of package.json, which show while there are no rows. */
function viewState(state: ServerState): string {
  if (state.kind !== "running") {
    return state.kind;
  }
  const { status } = state;
  if (found(status) > 0) {
    return "races";
  }
  if (status.state === "analyzing") {
    return "analyzing";
  }
  if (status.traces.length > 0) {
    return "noRaces";
  }
  return status.folders.some(({ canRecord }) => canRecord) ? "notRecorded" : "notSetUp";
}
