// The shapes of the server's protocol extensions. docs/internals/lsp.md describes each field.
import type { Location, Position } from "vscode-languageclient";

export interface Target {
  textDocument?: { uri: string };
  position?: Position;
  race?: string;
  choose?: boolean;
}

export interface TraceStatus {
  uri: string;
  name: string;
  state: "analyzing" | "done" | "cancelled" | "failed";
  events: number | null;
  races: number;
  deadlocks: number;
}

export interface Problem {
  message: string;
  location: Location;
}

export interface BlindSpot {
  message: string;
  remedy: string;
  traces: string[];
}

export interface Status {
  state: "idle" | "analyzing";
  races: number;
  deadlocks: number;
  suppressed: number;
  undecided: number;
  summary: string;
  verdict: string;
  allClear: boolean;
  outdated: number;
  blindSpots: BlindSpot[];
  crashes: string[];
  changes: { fixed: number; remaining: number; new: number; text: string } | null;
  recording: { state: "running" | "failed"; message: string } | null;
  folders: { uri: string; canRecord: boolean; canExplore: boolean }[];
  revision: number;
  traces: TraceStatus[];
  errors: Problem[];
}

export interface Access {
  kind: string;
  label: string;
  description: string;
  code: string;
  location: Location;
}

/** A race or a deadlock. */
export interface Race {
  id: string;
  kind: "race" | "deadlock";
  name: string;
  title: string;
  sameLine: boolean;
  evidence: "observed" | "predicted" | null;
  doubt: string | null;
  undecided: boolean;
  outdated: boolean;
  isNew: boolean;
  accesses: [Access, ...Access[]];
  partner: number;
  confirmation: { confirmed: boolean; label: string; text: string } | null;
  folder: string;
  folderId: string;
  obstacle: string | null;
}

export interface RacingLine {
  label: string;
  location: Location;
  code: string;
  description: string;
  race: string;
}

export interface Group {
  key: string;
  name: string;
  summary: string;
  races: string[];
  lines: RacingLine[];
  followers: Group[];
}

export interface RaceList {
  races: Race[];
  groups: Group[];
  deadlocks: Race[];
}

export interface Frame {
  text: string;
  label: string;
  location: Location | null;
  folded: number;
}

export interface Stack {
  kind: "access" | "link" | "allocation" | "lock" | "thread";
  title: string;
  frames: Frame[];
}

export interface Details {
  evidence: string;
  hint: string | null;
  stacks: Stack[];
}

export interface Step {
  type: "step";
  thread: string;
  text: string;
  code: string;
  note: string;
  role: string;
  recorded: number;
  predicted: number | null;
  label: string;
  location: Location;
}

export interface Fold {
  type: "fold";
  count: number;
  text: string;
}

export interface Section {
  thread: string;
  lock: string;
  name: string;
  shared: boolean;
  from: number;
  to: number | null;
  recordedRelease: number | null;
}

export interface Witness {
  race: Race;
  length: number;
  threads: string[];
  threadLabels: string[];
  rows: (Step | Fold)[];
  sections: Section[];
  reason: string;
  details: Details;
  needsSchedule: boolean;
}

export interface RecordingParams {
  folder: string;
  state: "started" | "ended";
  exitCode?: number;
  explore: boolean;
}

export interface Requests {
  "racelens/races": { params: Target; result: RaceList };
  "racelens/details": { params: Target; result: Details | null };
  "racelens/nextRace": { params: Target & { backward: boolean }; result: Location | null };
  "racelens/witness": { params: Target; result: Witness | null };
  "workspace/executeCommand": {
    params: { command: string; arguments: (Target | string)[] };
    result: unknown;
  };
}
