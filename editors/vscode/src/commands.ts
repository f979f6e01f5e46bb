// The commands of the palette, the keys and the menus.
import * as vscode from "vscode";
import { cursorTarget, reveal } from "./shared/editor.ts";
import { explainMissingServer, inform, reportingErrors } from "./shared/notify.ts";
import type { Race, Target } from "./shared/protocol.ts";
import type { Recorder, Request } from "./recording/recorder.ts";
import type { Server } from "./server/server.ts";
import { inert } from "./shared/text.ts";
import type { Destination } from "./views/row.ts";
import type { WitnessPanel } from "./views/witnessPanel.ts";

export function registerCommands(
  server: Server,
  panel: WitnessPanel,
  recorder: Recorder,
): vscode.Disposable {
  const commands: Record<string, (argument: unknown) => unknown> = {
    record: (argument) => recorder.record({ folder: (argument as Request | undefined)?.folder }),
    setUpAndRecord: () => recorder.record({ setUp: true }),
    showRecordingOutput: () => {
      recorder.showOutput();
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
  const target = asTarget(argument) ?? cursorTarget();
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
  const race = await choose(races, "Go to which access?", ({ accesses: [, partner] }) => ({
    label: partner.label,
    description: partner.description,
  }));
  if (race) {
    await reveal(race.accesses[1].location);
  }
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
  const meant = await racesOf(server, asTarget(argument) ?? cursorTarget());
  const races = meant.length > 0 ? meant : await racesOf(server, {});
  const proved = races.filter((race) => !race.undecided);
  if (proved.length === 0) {
    inform(meant.length > 0 ? "An undecided pair has no witness." : "There are no races.");
    return;
  }
  const race = await choose(proved, "Show the witness of which race?", ({ name, title }) => ({
    label: name,
    description: title,
  }));
  if (race) {
    await action(race.id);
  }
}

/** Lenses and rows of the Races view pass a target. Keys pass nothing, and editor menus a URI. */
function asTarget(argument: unknown): Target | undefined {
  const { textDocument, position, race } = (argument ?? {}) as Target;
  return (textDocument ?? race) === undefined ? undefined : { textDocument, position, race };
}

async function racesOf(server: Server, target: Target | undefined): Promise<Race[]> {
  if (!target) {
    return [];
  }
  const { race: id, ...line } = target;
  const { races } = await server.request("racelens/races", line);
  return races.filter((race) => id === undefined || race.id === id);
}

async function choose(
  races: Race[],
  placeHolder: string,
  describe: (race: Race) => { label: string; description: string },
): Promise<Race | undefined> {
  if (races.length === 1) {
    return races[0];
  }
  const items = races.map((race) => {
    const { label, description } = describe(race);
    return { race, label: inert(label), description: inert(description) };
  });
  return (await vscode.window.showQuickPick(items, { placeHolder, matchOnDescription: true }))
    ?.race;
}
