// The states that pass too quickly to be watched in the editor.
import assert from "node:assert/strict";
import { describe, it } from "node:test";
import type { Status } from "../src/shared/protocol.ts";
import { completeness, headline } from "../src/views/summary.ts";

function words(change: Partial<Status>): string[] {
  const status: Status = {
    state: "idle",
    races: 0,
    suppressed: 0,
    undecided: 0,
    complete: false,
    revision: 1,
    traces: [],
    errors: [],
    ...change,
  };
  return [headline(status), completeness(status)];
}

describe("the status", () => {
  it("does not pass suppressed races off as none", () => {
    assert.deepEqual(words({ complete: true, suppressed: 2 }), [
      "$(check) No races, 2 suppressed, complete",
      "No races, 2 suppressed; no other race is predictable from these traces.",
    ]);
  });

  it("counts races while analysing, and claims nothing before the first", () => {
    const more = "Analysing: more races may follow.";
    assert.deepEqual(words({ state: "analyzing" }), ["$(sync~spin) Looking for races", more]);
    assert.deepEqual(words({ state: "analyzing", races: 1200 }), [
      "$(sync~spin) 1,200 races, analysing",
      more,
    ]);
  });

  it("does not call the analysis of a repaired trace unfinished", () => {
    const trace = { uri: "file:///t.std", name: "t.std", events: 8, races: 0 };
    assert.deepEqual(words({ traces: [{ ...trace, state: "done" }] }), [
      "$(question) No races, incomplete",
      "Incomplete: a trace needed repair, so other races may be hidden.",
    ]);
  });

  it("does not pass a cancelled analysis off as a clean one", () => {
    assert.deepEqual(words({}), [
      "$(question) No races, incomplete",
      "Incomplete: the analysis did not finish.",
    ]);
  });
});
