// What the extension and the witness page say to each other.
import type { Witness } from "../shared/protocol.ts";

export type ToPage = { type: "witness"; witness: Witness } | { type: "notice"; text: string };

/** The page names a step by its event number, so it cannot ask for an arbitrary file. */
export type FromPage =
  | { type: "ready" }
  | { type: "reveal"; event: number; takeFocus: boolean }
  | { type: "fullWitness" };
