// Runs `racelens confirm`, which makes a race happen in the real program. The server notices the outcome.
// Nothing is saved first, because the program must stay as it was recorded.
import { chooseRace, racesMeant, racesOf } from "../server/choose.ts";
import type { Server } from "../server/server.ts";
import { inform } from "../shared/notify.ts";
import type { Race } from "../shared/protocol.ts";
import { capitalized } from "../shared/text.ts";
import { chooseFolder, type Tasks } from "./tasks.ts";

/** An id becomes an argument, so it must not pass for a flag or for one of VS Code's variables. */
const ID = /^(dl-)?[0-9a-f]+(-\d+)?$/;

/** Confirms or debugs the race that `argument` or the cursor means, or else one that the user picks. */
export async function confirm(
  server: Server,
  tasks: Tasks,
  job: "confirm" | "debug",
  argument: unknown,
): Promise<void> {
  const binary = tasks.binary(job === "debug" ? "Debugging" : "Confirming");
  if (!binary) {
    return;
  }
  const races = possible(await racesMeant(server, argument));
  const race = await chooseRace(races, job === "debug" ? "Debug which?" : "Confirm which?");
  const folder = race && (await chooseFolder(race.folder));
  if (folder && tasks.isFree(folder)) {
    const flags = job === "debug" ? ["--debug"] : [];
    await tasks.run(job, folder, binary, ["confirm", checkedId(race.folderId), ...flags]);
  }
}

export async function confirmAll(server: Server, tasks: Tasks): Promise<void> {
  const binary = tasks.binary("Confirming");
  if (!binary) {
    return;
  }
  const races = possible(await racesOf(server, {}));
  const [first, ...others] = new Set(races.map((race) => race.folder));
  const folder = first && (await chooseFolder(others.length === 0 ? first : undefined));
  if (folder && tasks.isFree(folder)) {
    await tasks.run("confirm", folder, binary, ["confirm"]);
  }
}

/** The races that can be run again. If there is none, tells the user why. */
function possible(races: Race[]): Race[] {
  const found = races.filter((race) => race.obstacle === null);
  if (found.length === 0) {
    inform(`${capitalized(races[0]?.obstacle ?? "there are no races")}.`);
  }
  return found;
}

function checkedId(id: string): string {
  if (!ID.test(id)) {
    throw new Error(`Nothing was run, because "${id}" is not the id of a race.`);
  }
  return id;
}
