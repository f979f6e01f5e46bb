// Arranges a witness as two diagrams with one lane per thread. Knows nothing of the page.
import type { Section, Step, Witness } from "../shared/protocol.ts";
import { count } from "../shared/text.ts";

/** A line that runs across all lanes: hidden steps, or the border behind the race. */
export interface Band {
  type: "fold" | "border";
  text: string;
}

export interface Bar {
  section: Section;
  /** Indexes into the diagram's lines. */
  first: number;
  last: number;
  /** The lock is still held on the last line. */
  open: boolean;
  /** Bars of one lane that overlap have different depths. */
  depth: number;
}

export interface Diagram {
  lines: (Step | Band)[];
  bars: Bar[];
}

type Schedule = Pick<Witness, "rows" | "sections">;

export function predictedOrder({ rows, sections }: Schedule, kind = "race"): Diagram {
  const lines: Diagram["lines"] = [...rows];
  const border = rows.findIndex((row) => row.type === "step" && row.predicted === null);
  if (border >= 0) {
    lines.splice(border, 0, {
      type: "border",
      text: kind === "race" ? "only after the race" : "never reached",
    });
  }
  const lineOf = (row: number): number => (border >= 0 && row >= border ? row + 1 : row);
  const bars = sections.map((section) => {
    const lastRow = section.from < border ? border - 1 : rows.length - 1;
    return {
      section,
      first: lineOf(section.from),
      last: lineOf(section.to ?? lastRow),
      open: section.to === null,
    };
  });
  return { lines, bars: nest(bars) };
}

export function recordedOrder({ rows, sections }: Schedule): Diagram {
  const steps = rows.filter((row) => row.type === "step").sort((a, b) => a.recorded - b.recorded);
  const lines: Diagram["lines"] = [];
  /** The number of the last event that each line stands for. */
  const ends: number[] = [];
  function foldUpTo(event: number): void {
    const hidden = event - (ends.at(-1) ?? 0);
    if (hidden > 0) {
      lines.push({ type: "fold", text: `… ${count(hidden, "event")}` });
      ends.push(event);
    }
  }
  for (const step of steps) {
    foldUpTo(step.recorded - 1);
    lines.push(step);
    ends.push(step.recorded);
  }
  foldUpTo(Math.max(0, ...sections.map((section) => section.recordedRelease ?? 0)));

  const bars = sections.map((section) => {
    const release = section.recordedRelease;
    return {
      section,
      first: lines.findIndex((line) => line === rows[section.from]),
      last: release === null ? lines.length - 1 : ends.findIndex((end) => end >= release),
      open: release === null,
    };
  });
  return { lines, bars: nest(bars) };
}

/** Gives each bar the least depth that is free in its lane. Critical sections need not nest. */
function nest(bars: Omit<Bar, "depth">[]): Bar[] {
  const placed: Bar[] = [];
  for (const bar of bars.toSorted((a, b) => a.first - b.first)) {
    const taken = placed
      .filter((other) => other.section.thread === bar.section.thread && other.last >= bar.first)
      .map((other) => other.depth);
    let depth = 0;
    while (taken.includes(depth)) {
      depth += 1;
    }
    placed.push({ ...bar, depth });
  }
  return placed;
}
