// The commands of the palette, the keys and the menus.
import * as vscode from "vscode";
import { cursorTarget, reveal } from "./shared/editor.ts";
import { explainMissingServer, inform, reportingErrors } from "./shared/notify.ts";
import type { Access, Race } from "./shared/protocol.ts";
import { confirm, confirmAll } from "./recording/confirm.ts";
import { record, type Request } from "./recording/record.ts";
import type { Tasks } from "./recording/tasks.ts";
import { chooseRace, racesMeant, racesOf, targetOf } from "./server/choose.ts";
import type { Server } from "./server/server.ts";
import type { Destination } from "./views/row.ts";
import type { WitnessPanel } from "./views/witnessPanel.ts";

export function registerCommands(
  server: Server,
  panel: WitnessPanel,
  tasks: Tasks,
): vscode.Disposable {
  const commands: Record<string, (argument: unknown) => unknown> = {
    record: (argument) =>
      record(server, tasks, { folder: (argument as Request | undefined)?.folder }),
    setUpAndRecord: () => record(server, tasks, { setUp: true }),
    explore: () => record(server, tasks, { explore: true }),
    confirm: (argument) => confirm(server, tasks, "confirm", argument),
    confirmAll: () => confirmAll(server, tasks),
    debug: (argument) => confirm(server, tasks, "debug", argument),
    showRecordingOutput: () => {
      tasks.showRecording();
    },
    openRow: (argument) => openRow(panel, argument as Destination),
    useTrace: (argument) => useTrace(server, argument),
    analyzeAgain: () => server.execute("racelens.analyze"),
    goToRacingAccess: (argument) => goToRacingAccess(server, argument),
    nextRace: () => goToNextRace(server, false),
    previousRace: () => goToNextRace(server, true),
    openWitness: (argument) => withProvedRace(server, argument, (race) => panel.show(race)),
    openFullWitness: (argument) =>
      withProvedRace(server, argument, (race) => server.execute("racelens.showWitness", { race })),
  };
  return vscode.Disposable.from(
    ...Object.entries(commands).map(([name, run]) =>
      vscode.commands.registerCommand(`racelens.${name}`, async (argument: unknown) => {
        if (server.state.kind === "missing") {
          void explainMissingServer(server.state.problem);
        } else {
          await reportingErrors(() => run(argument));
        }
      }),
    ),
  );
}

async function openRow(panel: WitnessPanel, { location, race }: Destination): Promise<void> {
  await panel.openBeside(location);
  if (race !== undefined) {
    await panel.follow(race);
  }
}

async function useTrace(server: Server, argument: unknown): Promise<void> {
  const active = vscode.window.activeTextEditor?.document.uri;
  let trace = argument instanceof vscode.Uri ? argument : undefined;
  trace ??= (
    await vscode.window.showOpenDialog({
      title: "Choose a trace",
      openLabel: "Use Trace",
      defaultUri: active?.path.endsWith(".std")
        ? active
        : vscode.workspace.workspaceFolders?.[0]?.uri,
    })
  )?.[0];
  if (trace) {
    await server.execute("racelens.analyze", trace.toString());
    await vscode.commands.executeCommand("racelens.races.focus");
  }
}

async function goToRacingAccess(server: Server, argument: unknown): Promise<void> {
  const target = targetOf(argument);
  if (!target) {
    inform("Put the cursor on a racing line first.");
    return;
  }
  const races = await racesOf(server, target);
  if (races.length === 0) {
    // The server goes from a step of a witness document to its source, or says that there is no race.
    await server.execute("racelens.goToPartner", target);
    return;
  }
  const race = await chooseRace(races, "Go to which access?", partnerOf);
  if (race) {
    await reveal(partnerOf(race).location);
  }
}

function partnerOf({ accesses, partner }: Race): Access {
  return accesses[partner] ?? accesses[0];
}

async function goToNextRace(server: Server, backward: boolean): Promise<void> {
  const location = await server.request("racelens/nextRace", { ...cursorTarget(), backward });
  if (location) {
    await reveal(location);
  } else {
    inform("There are no races.");
  }
}

/** Acts on the race that is meant, or else on one chosen from the whole workspace. */
async function withProvedRace(
  server: Server,
  argument: unknown,
  action: (race: string) => Promise<unknown>,
): Promise<void> {
  const races = await racesMeant(server, argument);
  const proved = races.filter((race) => !race.undecided);
  if (proved.length === 0) {
    inform(races.length > 0 ? "What is undecided has no witness." : "There are no races.");
    return;
  }
  const race = await chooseRace(proved, "Show which witness?");
  if (race) {
    await action(race.id);
  }
}
