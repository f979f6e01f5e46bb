// How the state of the analysis looks. The words are the server's.
import type { Status, TraceStatus } from "../shared/protocol.ts";
import { capitalized, count } from "../shared/text.ts";

/** The name of an icon. Only an all-clear gets a tick. */
export function statusIcon(status: Status): string {
  if (status.recording?.state === "running" || status.state === "analyzing") {
    return "sync~spin";
  }
  if (status.recording?.state === "failed" || status.errors.length > 0) {
    return "error";
  }
  if (status.outdated > 0) {
    return "history";
  }
  if (status.races > 0) {
    return "zap";
  }
  return status.allClear ? "check" : "question";
}

/** What is going on, or else how far the result can be trusted. */
export function explanation(status: Status): string {
  if (status.recording) {
    return capitalized(status.recording.message);
  }
  if (status.state === "analyzing") {
    return "Analysing: more races may follow.";
  }
  if (status.outdated > 0) {
    const races = count(status.outdated, "race");
    return `The code has changed since the recording, so ${races} may be out of date.`;
  }
  return status.races > 0 ? `${count(status.races, "race")}. ${status.verdict}` : status.verdict;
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
