// Which race or deadlock a command means.
import * as vscode from "vscode";
import { cursorTarget } from "../shared/editor.ts";
import type { Race, Target } from "../shared/protocol.ts";
import { inert } from "../shared/text.ts";
import type { Server } from "./server.ts";

/** Lenses and rows of the Races view pass a target. Keys pass nothing, and editor menus a URI. */
export function targetOf(argument: unknown): Target | undefined {
  const { textDocument, position, race } = (argument ?? {}) as Target;
  return (textDocument ?? race) === undefined ? cursorTarget() : { textDocument, position, race };
}

/** With the deadlocks. */
export async function racesOf(server: Server, { race: id, ...line }: Target): Promise<Race[]> {
  const { races, deadlocks } = await server.request("racelens/races", line);
  return [...races, ...deadlocks].filter((race) => id === undefined || race.id === id);
}

/** Those of the argument or the cursor. On a line that has none, all. */
export async function racesMeant(server: Server, argument: unknown): Promise<Race[]> {
  const target = targetOf(argument);
  const meant = target ? await racesOf(server, target) : [];
  if (meant.length === 0 && target?.race !== undefined) {
    throw new Error("That race is no longer reported.");
  }
  return meant.length > 0 ? meant : racesOf(server, {});
}

function byName({ kind, name, title }: Race): { label: string; description: string } {
  return { label: kind === "deadlock" ? `Deadlock on ${name}` : name, description: title };
}

/** Asks only if there are several. */
export async function chooseRace(
  races: Race[],
  placeHolder: string,
  describe = byName,
): Promise<Race | undefined> {
  if (races.length <= 1) {
    return races[0];
  }
  const items = races.map((race) => {
    const { label, description } = describe(race);
    return { race, label: inert(label), description: inert(description) };
  });
  return (await vscode.window.showQuickPick(items, { placeHolder, matchOnDescription: true }))
    ?.race;
}
