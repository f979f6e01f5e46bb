import assert from "node:assert/strict";
import { describe, it } from "node:test";
import type { Fold, Section, Step } from "../src/shared/protocol.ts";
import { predictedOrder, recordedOrder, type Diagram } from "../src/webview/layout.ts";

const START = { line: 0, character: 0 };
const FOLD: Fold = { type: "fold", count: 5, text: "… 5 steps" };

function step(thread: string, text: string, recorded: number, predicted: number | null): Step {
  const location = { uri: "file:///a.c", range: { start: START, end: START } };
  return {
    type: "step",
    thread,
    text,
    recorded,
    predicted,
    code: "",
    note: "",
    role: "",
    label: "",
    location,
  };
}

function section(
  thread: string,
  lock: string,
  from: number,
  to: number | null,
  recordedRelease: number | null,
): Section {
  return { thread, lock, name: lock, shared: false, from, to, recordedRelease };
}

/** One string per line: each bar's lock at its depth, then the text. An open bar ends in "+". */
function draw({ lines, bars }: Diagram): string[] {
  return lines.map(({ text }, index) => {
    const here = bars.filter(({ first, last }) => first <= index && index <= last);
    const marks = here.map(
      (bar) => `${bar.section.lock}${bar.depth}${bar.open && bar.last === index ? "+" : ""}`,
    );
    return [...marks, text].join(" ");
  });
}

describe("witness diagrams", () => {
  const swapped = {
    rows: [
      step("B", "B locks", 20, 1),
      FOLD,
      step("A", "A locks", 3, 7),
      step("A", "A writes", 4, 8),
      step("B", "B reads", 1030, 9),
      step("A", "A unlocks", 5, null),
    ],
    sections: [section("B", "m", 0, 1, 25), section("A", "m", 2, null, 5)],
  };

  it("ends a predicted bar at the fold that hides its release, or at the race", () => {
    assert.deepEqual(draw(predictedOrder(swapped)), [
      "m0 B locks",
      "m0 … 5 steps",
      "m0 A locks",
      "m0 A writes",
      "m0+ B reads",
      "only after the race",
      "A unlocks",
    ]);
  });

  it("sorts the recorded order by event number, and folds the gaps", () => {
    assert.deepEqual(draw(recordedOrder(swapped)), [
      "… 2 events",
      "m0 A locks",
      "m0 A writes",
      "m0 A unlocks",
      "… 14 events",
      "m0 B locks",
      "m0 … 1,009 events",
      "B reads",
    ]);
  });

  it("keeps overlapping sections apart, and tells a late release from none", () => {
    const handOverHand = {
      rows: [
        step("A", "lock a", 1, 1),
        step("A", "lock b", 2, 2),
        step("A", "unlock a", 3, 3),
        step("A", "lock c", 4, 4),
      ],
      sections: [
        section("A", "a", 0, 2, 3),
        section("A", "b", 1, null, null),
        section("A", "c", 3, null, 5),
      ],
    };
    assert.deepEqual(draw(recordedOrder(handOverHand)), [
      "a0 lock a",
      "a0 b1 lock b",
      "a0 b1 unlock a",
      "b1 c0 lock c",
      "b1+ c0 … 1 event",
    ]);
  });
});
