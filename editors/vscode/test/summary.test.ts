// The states that pass too quickly to be watched in the editor, and how text is cut to fit.
import assert from "node:assert/strict";
import { describe, it } from "node:test";
import type { Status } from "../src/shared/protocol.ts";
import { capitalized, wrap } from "../src/shared/text.ts";
import { explanation, statusIcon } from "../src/views/summary.ts";

function looks(change: Partial<Status>): string[] {
  const status: Status = {
    state: "idle",
    races: 0,
    deadlocks: 0,
    crashes: [],
    suppressed: 0,
    undecided: 0,
    outdated: 0,
    allClear: false,
    summary: "",
    verdict: "The last verdict.",
    revision: 1,
    changes: null,
    recording: null,
    traces: [],
    errors: [],
    blindSpots: [],
    folders: [],
    ...change,
  };
  return [statusIcon(status), explanation(status)];
}

describe("the status", () => {
  it("has a tick only for an all-clear, and not for every empty list", () => {
    assert.deepEqual(looks({ allClear: true }), ["check", "The last verdict."]);
    assert.deepEqual(looks({}), ["question", "The last verdict."]);
  });

  it("does not repeat the last verdict while the next one is on its way", () => {
    const analysing = looks({ state: "analyzing", races: 2 });
    assert.deepEqual(analysing, ["sync~spin", "Analysing: more races may follow."]);
    const recording = looks({ recording: { state: "running", message: "Recording." } });
    assert.deepEqual(recording, ["sync~spin", "Recording."]);
  });
});

describe("text", () => {
  it("wraps at spaces and loses nothing", () => {
    assert.deepEqual(wrap("add -g to a/very/long/path.c now", 9), [
      "add -g to",
      "a/very/long/path.c",
      "now",
    ]);
  });

  it("gets a capital without changing a file's name", () => {
    assert.equal(capitalized("compile it with -g"), "Compile it with -g");
    assert.equal(capitalized("a.c was not instrumented"), "a.c was not instrumented");
  });
});
