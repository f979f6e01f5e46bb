// Words for the state of the analysis, shared by the status bar and the Races view.
import type { Status, TraceStatus } from "../shared/protocol.ts";
import { count } from "../shared/text.ts";

function found({ races, suppressed }: Status): string {
  const reported = races === 0 ? "No races" : count(races, "race");
  return suppressed === 0 ? reported : `${reported}, ${suppressed} suppressed`;
}

/** Whether nothing but the repair of a trace keeps the list of races from being complete. */
export function isRepaired({ complete, undecided, traces }: Status): boolean {
  const done = traces.length > 0 && traces.every((trace) => trace.state === "done");
  return done && !complete && undecided === 0;
}

/** One sentence on whether the list of races is the whole story. */
export function completeness(status: Status): string {
  if (status.state === "analyzing") {
    return "Analysing: more races may follow.";
  }
  if (status.errors.length > 0) {
    return `Incomplete: ${count(status.errors.length, "file")} could not be read.`;
  }
  if (status.complete) {
    const traces = status.traces.length === 1 ? "this trace" : "these traces";
    const lead = status.races + status.suppressed > 0 ? `${found(status)}; no other` : "No";
    return `${lead} race is predictable from ${traces}.`;
  }
  if (status.undecided > 0) {
    return `Incomplete: ${count(status.undecided, "pair")} of lines undecided.`;
  }
  if (isRepaired(status)) {
    return "Incomplete: a trace needed repair, so other races may be hidden.";
  }
  return "Incomplete: the analysis did not finish.";
}

/** The status bar's text, with an icon in VS Code's `$(name)` syntax. It holds no trace text. */
export function headline(status: Status): string {
  const races = found(status);
  if (status.state === "analyzing") {
    return `$(sync~spin) ${status.races === 0 ? "Looking for races" : `${races}, analysing`}`;
  }
  if (status.errors.length > 0) {
    return `$(error) ${races}, incomplete`;
  }
  if (status.complete) {
    return `$(${status.races === 0 ? "check" : "zap"}) ${races}, complete`;
  }
  const rest = status.undecided > 0 ? `${status.undecided} undecided` : "incomplete";
  return `$(${status.races === 0 ? "question" : "zap"}) ${races}, ${rest}`;
}

export function describeTrace({ name, state, events, races }: TraceStatus): string {
  switch (state) {
    case "done":
      return `${name}: ${count(races, "race")} in ${count(events ?? 0, "event")}`;
    case "analyzing":
      return `${name}: analysing`;
    case "cancelled":
    case "failed":
      return `${name}: ${state}`;
  }
}
