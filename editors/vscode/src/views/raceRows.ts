// The races of the Races view: variables, their races, and under each race its stacks.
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

  constructor(server: Server, races: Races) {
    this.#server = server;
    this.#races = races.byId;
    this.#groups = races.groups;
  }

  top(): Row[] {
    const expanded = this.#groups.length <= MOST_OPEN_GROUPS;
    return this.#groups.map((group) => this.#group(group, expanded));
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
      menu: race.undecided ? undefined : "race",
      label: race.title,
      description: remarks,
      tooltip: [`${race.name} ${remarks && `(${remarks})`}`, ...accesses, race.doubt ?? []]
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
function remarksOn({ outdated, doubt, isNew, evidence, undecided }: Race): string {
  return [
    outdated ? "may be out of date" : [],
    doubt === null ? [] : "may be false",
    isNew ? "new" : [],
    undecided ? "undecided" : (evidence ?? []),
  ]
    .flat()
    .join(", ");
}

function raceIcon({ undecided, outdated, doubt }: Race): ReturnType<typeof icon> {
  if (undecided) {
    return icon("question", "Info");
  }
  return outdated ? icon("history") : icon(doubt === null ? "zap" : "question", "Warning");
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
    menu: race.undecided ? undefined : "raceAccess",
    label: access.description,
    description: access.label,
    tooltip: `${access.label}: ${access.description}\n${access.code}`,
    icon: icon(access.kind.endsWith("read") ? "eye" : "edit"),
    location: access.location,
    children: frames.some(({ text }) => text !== "") ? () => frames.map(frameRow) : undefined,
  });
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
