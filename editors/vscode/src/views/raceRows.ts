// The findings of the Races view: deadlocks, variables with their races, and the stacks of each.
import type { Races } from "../server/races.ts";
import type { Server } from "../server/server.ts";
import type { Access, Frame, Group, Race, RacingLine, Stack } from "../shared/protocol.ts";
import { count } from "../shared/text.ts";
import { icon, paragraph, Row } from "./row.ts";

/** With more variables than this, all start closed, so that they can be skimmed. */
const MOST_OPEN_GROUPS = 8;
/** A variable with more races than this shows its first few, and its racing lines. */
const MOST_LISTED_RACES = 10;
const FIRST_FEW = 3;

/** A row without an icon would start to the left of its parent. */
const INDENT = icon("blank");
const STACK_ICONS: Record<string, string> = {
  link: "link",
  allocation: "database",
  lock: "lock",
  thread: "git-branch",
};

export class RaceRows {
  readonly #server: Server;
  readonly #races: Map<string, Race>;
  readonly #groups: Group[];
  readonly #deadlocks: Race[];

  constructor(server: Server, races: Races) {
    this.#server = server;
    this.#races = races.byId;
    this.#groups = races.groups;
    this.#deadlocks = races.deadlocks;
  }

  top(): Row[] {
    const expanded = this.#groups.length <= MOST_OPEN_GROUPS;
    return [...this.#deadlockGroups(), ...this.#groups.map((it) => this.#group(it, expanded))];
  }

  /** One for each set of locks. */
  #deadlockGroups(): Row[] {
    const names = [...new Set(this.#deadlocks.map(({ name }) => name))];
    return names.map((name) => {
      const members = this.#deadlocks.filter((deadlock) => deadlock.name === name);
      const open = members.filter(({ undecided }) => undecided).length;
      const proved = members.length - open;
      return new Row({
        id: `locks ${name}`,
        label: name,
        description: [proved > 0 && count(proved, "deadlock"), open > 0 && `${open} undecided`]
          .filter(Boolean)
          .join(", "),
        icon: icon("lock"),
        children: () => members.map((deadlock) => this.#race(deadlock)),
        expanded: names.length <= MOST_OPEN_GROUPS,
      });
    });
  }

  #group(group: Group, expanded: boolean): Row {
    return new Row({
      id: `variable ${group.key}`,
      label: group.name,
      description: group.summary,
      icon: icon("symbol-variable"),
      children: () => [...this.#racesOn(group), ...this.#followers(group)],
      expanded,
    });
  }

  #racesOn({ key, races, lines }: Group): Row[] {
    if (races.length <= MOST_LISTED_RACES) {
      return this.#list(races);
    }
    const rest = races.slice(FIRST_FEW);
    return [
      ...this.#list(races.slice(0, FIRST_FEW)),
      new Row({
        id: `rest ${key}`,
        label: count(rest.length, "more pair"),
        icon: icon("ellipsis"),
        children: () => this.#list(rest),
      }),
      new Row({
        id: `lines ${key}`,
        label: `All ${count(lines.length, "line")}`,
        tooltip: "Each line that takes part, once.",
        icon: icon("list-flat"),
        children: () => lines.map(lineRow),
      }),
    ];
  }

  #followers({ key, name, followers }: Group): Row[] {
    if (followers.length === 0) {
      return [];
    }
    const total = followers.reduce((sum, { races }) => sum + races.length, 0);
    const row = new Row({
      id: `followers ${key}`,
      label: `${count(total, "race")} ${total === 1 ? "follows" : "follow"} from this`,
      tooltip: `Only ${name} orders these accesses. Fix its race first.`,
      icon: icon("indent"),
      children: () => followers.map((group) => this.#group(group, followers.length === 1)),
    });
    return [row];
  }

  #list(ids: string[]): Row[] {
    return ids.flatMap((id) => this.#races.get(id) ?? []).map((race) => this.#race(race));
  }

  #race(race: Race): Row {
    const remarks = remarksOn(race);
    const accesses = race.accesses.map(({ label, description }) => `${label}: ${description}`);
    return new Row({
      id: `race ${race.id}`,
      race: race.id,
      menu: menuOf(race, "race"),
      label: race.title,
      description: remarks,
      tooltip: [
        `${race.name} ${remarks && `(${remarks})`}`,
        ...accesses,
        race.confirmation?.text ?? [],
        race.doubt ?? [],
      ]
        .flat()
        .join("\n"),
      icon: raceIcon(race),
      location: race.accesses[0].location,
      children: () => this.#inside(race),
    });
  }

  async #inside(race: Race): Promise<Row[]> {
    // VS Code would show an error as markup. The list is about to be replaced if the server is gone.
    const details = await this.#server
      .request("racelens/details", { race: race.id })
      .catch(() => null);
    const stacks = details?.stacks ?? [];
    const accessStacks = stacks.filter(({ kind }) => kind === "access");
    return [
      ...confirmationRows(race),
      ...(race.doubt === null ? [] : paragraph(race.doubt, icon("question", "Warning"), 2)),
      ...race.accesses.map((access, index) => accessRow(race, access, index, accessStacks[index])),
      ...stacks.flatMap((stack, index) =>
        stack.kind === "access" ? [] : stackRow(race, stack, index),
      ),
      ...(details?.hint ? paragraph(`Hint: ${details.hint}.`, icon("lightbulb"), 2) : []),
    ];
  }
}

/** The most pressing comes first, since a narrow view cuts the rest off. */
function remarksOn({ outdated, confirmation, doubt, isNew, evidence, undecided }: Race): string {
  return [
    outdated ? "may be out of date" : [],
    confirmation?.label ?? [],
    doubt === null ? [] : "may be false",
    isNew ? "new" : [],
    undecided ? "undecided" : (evidence ?? []),
  ]
    .flat()
    .join(", ");
}

function raceIcon({
  kind,
  undecided,
  outdated,
  doubt,
  confirmation,
}: Race): ReturnType<typeof icon> {
  if (undecided) {
    return icon("question", "Info");
  }
  if (outdated) {
    return icon("history");
  }
  const sure = kind === "deadlock" ? "sync" : "zap";
  return icon(doubt === null ? sure : "question", confirmation?.confirmed ? "Error" : "Warning");
}

/** The words that the `when` clauses of package.json look for. */
function menuOf({ undecided, obstacle }: Race, row: string): string | undefined {
  if (undecided) {
    return undefined;
  }
  return obstacle === null ? `${row} confirmable` : row;
}

function confirmationRows({ confirmation }: Race): Row[] {
  const mark = icon(confirmation?.confirmed ? "verified" : "unverified");
  return confirmation ? paragraph(confirmation.text, mark, 2) : [];
}

function lineRow({ label, code, description, location }: RacingLine): Row {
  const tooltip = `${label}: ${description}\n${code}`;
  return new Row({ label, description: code || description, tooltip, location, icon: INDENT });
}

function accessRow(race: Race, access: Access, index: number, stack: Stack | undefined): Row {
  const frames = stack?.frames ?? [];
  return new Row({
    id: `access ${index} ${race.id}`,
    race: race.id,
    menu: menuOf(race, "raceAccess"),
    label: access.description,
    description: access.label,
    tooltip: `${access.label}: ${access.description}\n${access.code}`,
    icon: icon(accessIcon(race, access)),
    location: access.location,
    children: frames.some(({ text }) => text !== "") ? () => frames.map(frameRow) : undefined,
  });
}

function accessIcon(race: Race, { kind }: Access): string {
  if (race.kind === "deadlock") {
    return "debug-pause";
  }
  return kind.endsWith("read") ? "eye" : "edit";
}

function stackRow(race: Race, { kind, title, frames }: Stack, index: number): Row {
  const place = frames.find(({ location }) => location !== null);
  return new Row({
    id: `stack ${index} ${race.id}`,
    label: title,
    description: place?.label,
    icon: icon(STACK_ICONS[kind] ?? "layers"),
    location: place?.location,
    children: frames.some(({ text }) => text !== "") ? () => frames.map(frameRow) : undefined,
  });
}

function frameRow({ text, label, location, folded }: Frame): Row {
  // The description is the fainter of the two.
  if (folded > 0) {
    return new Row({ label: "", description: text, tooltip: text, icon: INDENT });
  }
  return new Row({
    label: text || label,
    description: text === "" ? "" : label,
    location,
    icon: INDENT,
  });
}
