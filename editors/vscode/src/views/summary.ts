// How the state of the analysis looks. The words are the server's.
import type { Status, TraceStatus } from "../shared/protocol.ts";
import { capitalized, count } from "../shared/text.ts";

type Counts = Pick<Status, "races" | "deadlocks">;

export function found({ races, deadlocks }: Counts): number {
  return races + deadlocks;
}

/** "2 races", "1 deadlock" or "2 races, 1 deadlock", as the server says it. */
export function foundText({ races, deadlocks }: Counts): string {
  const parts = [
    races > 0 || deadlocks === 0 ? count(races, "race") : [],
    deadlocks > 0 ? count(deadlocks, "deadlock") : [],
  ];
  return parts.flat().join(", ");
}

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
  if (found(status) > 0) {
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
    const races = count(status.outdated, status.deadlocks > 0 ? "finding" : "race");
    return `The code has changed since the recording, so ${races} may be out of date.`;
  }
  return found(status) > 0 ? `${foundText(status)}. ${status.verdict}` : status.verdict;
}

export function describeTrace(trace: TraceStatus): string {
  const { name, state, events } = trace;
  switch (state) {
    case "done":
      return `${name}: ${foundText(trace)} in ${count(events ?? 0, "event")}`;
    case "analyzing":
      return `${name}: analysing`;
    case "cancelled":
    case "failed":
      return `${name}: ${state}`;
  }
}
