// What the extension and the witness page say to each other.
import type { Witness } from "../shared/protocol.ts";

export type ToPage =
  { type: "witness"; witness: Witness; trusted: boolean } | { type: "notice"; text: string };

/** The page names a place in the witness by numbers, so it cannot ask for an arbitrary file. */
export type Place = { access: number } | { stack: number; frame: number } | { event: number };

export type FromPage =
  | { type: "ready" }
  | { type: "reveal"; place: Place; takeFocus: boolean }
  | { type: "record" }
  | { type: "confirm" }
  | { type: "debug" }
  | { type: "fullWitness" };
