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
}

export interface Problem {
  message: string;
  location: Location;
}

export interface Status {
  state: "idle" | "analyzing";
  races: number;
  suppressed: number;
  undecided: number;
  complete: boolean;
  revision: number;
  traces: TraceStatus[];
  errors: Problem[];
}

export interface Access {
  kind: string;
  label: string;
  description: string;
  location: Location;
}

export interface Race {
  id: string;
  variable: string;
  undecided: boolean;
  outdated: boolean;
  accesses: [Access, Access];
}

export interface Step {
  type: "step";
  thread: string;
  text: string;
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
  shared: boolean;
  from: number;
  to: number | null;
  recordedRelease: number | null;
}

export interface Witness {
  race: Race;
  length: number;
  threads: string[];
  rows: (Step | Fold)[];
  sections: Section[];
  reason: string;
}

export interface Requests {
  "racelens/races": { params: Target; result: { races: Race[] } };
  "racelens/nextRace": { params: Target & { backward: boolean }; result: Location | null };
  "racelens/witness": { params: Target; result: Witness | null };
  "workspace/executeCommand": {
    params: { command: string; arguments: (Target | string)[] };
    result: unknown;
  };
}
