// Draws the recorded order of a witness beside the predicted one.
import type { Section, Step, Witness } from "../shared/protocol.ts";
import { element } from "./dom.ts";
import { predictedOrder, recordedOrder, type Bar, type Diagram } from "./layout.ts";

type Order = "recorded" | "predicted";

const LOCK_COLORS = ["blue", "green", "purple", "cyan"];

export function renderSchedule(witness: Witness): HTMLElement {
  const observed = isObserved(witness);
  return element(
    "div",
    "schedule",
    element("h2", "", observed ? "What happened" : "How it can happen"),
    witness.reason === witness.details.evidence ? "" : element("p", "reason", witness.reason),
    element(
      "div",
      "orders",
      renderOrder(witness, "recorded", recordedOrder(witness)),
      observed ? "" : renderOrder(witness, "predicted", predictedOrder(witness, witness.race.kind)),
    ),
    renderLegend(witness),
    element(
      "p",
      "keys",
      "Arrow keys move between steps. Space shows a step's line; Enter goes to it.",
    ),
  );
}

/** Such a race needs no other order than the recorded one. */
function isObserved({ race }: Witness): boolean {
  return race.evidence === "observed";
}

function meetingName({ race }: Witness): string {
  return race.kind === "deadlock" ? "blocked for good" : "racing access";
}

function threadLabel({ threads, threadLabels }: Witness, thread: string): string {
  return threadLabels[threads.indexOf(thread)] ?? thread;
}

function renderOrder(witness: Witness, order: Order, { lines, bars }: Diagram): HTMLElement {
  const grid = element("div", "diagram");
  const lane = (thread: string): number => witness.threads.indexOf(thread) + 1;
  // Row 1 holds the thread names. In the prediction, the racing or blocked steps share a row.
  const meeting = lines.flatMap((line, index) =>
    order === "predicted" && line.type === "step" && line.role === "race" ? index : [],
  );
  const row = (line: number): number =>
    line + 2 - meeting.slice(1).filter((index) => index <= line).length;
  function place(child: HTMLElement, column: number | string, first: number, last = first): void {
    child.style.gridColumn = String(column);
    child.style.gridRow = `${row(first)} / ${row(last) + 1}`;
    grid.append(child);
  }

  for (const thread of witness.threads) {
    const name = element("div", "thread", threadLabel(witness, thread));
    name.title = threadLabel(witness, thread);
    place(name, lane(thread), -1);
    place(element("div", "lane"), lane(thread), 0, lines.length - 1);
  }
  for (const bar of bars) {
    place(renderBar(witness, bar), lane(bar.section.thread), bar.first, bar.last);
  }
  lines.forEach((line, index) => {
    if (line.type === "step") {
      place(renderStep(witness, line, order), lane(line.thread), index);
    } else {
      place(element("div", line.type, element("span", "", line.text)), "1 / -1", index);
    }
  });

  const title = order === "recorded" ? "Recorded order" : "Predicted order";
  const section = element("section", order, element("h3", "", title), grid);
  section.ariaLabel = title;
  section.style.setProperty("--lanes", String(witness.threads.length));
  section.style.setProperty("--depths", String(Math.max(0, ...bars.map((bar) => bar.depth + 1))));
  return section;
}

function renderStep(witness: Witness, step: Step, order: Order): HTMLElement {
  const racing = step.role === "race";
  const button = element(
    "button",
    "step",
    element("span", "text", step.text),
    step.code === "" ? "" : element("code", "", step.code),
    element(
      "span",
      "place",
      step.label,
      order === "predicted" && step.predicted !== null
        ? element("span", "number", `#${step.predicted}`)
        : "",
    ),
    (order === "predicted" || isObserved(witness)) && step.note !== ""
      ? element("span", "note", step.note)
      : "",
  );
  button.classList.toggle("race", racing);
  button.classList.toggle("later", order === "predicted" && step.predicted === null);
  button.dataset.event = String(step.recorded);
  button.tabIndex = -1;

  const when =
    step.predicted === null
      ? `after the ${witness.race.kind}`
      : `step ${step.predicted} of the witness`;
  const facts = [
    `${threadLabel(witness, step.thread)}: ${step.text} at ${step.label}`,
    step.code,
    `event ${step.recorded} of the trace, ${when}`,
  ]
    .filter(Boolean)
    .join("\n");
  button.title = facts;
  button.ariaLabel = [racing ? meetingName(witness) : "", facts, step.note]
    .filter(Boolean)
    .join(". ");
  return button;
}

function renderBar(witness: Witness, { section, depth, open }: Bar): HTMLElement {
  const bar = lockMark("bar", witness, section);
  bar.classList.toggle("open", open);
  bar.style.setProperty("--depth", String(depth));
  bar.title = `${threadLabel(witness, section.thread)} holds ${lockName(section)}`;
  return bar;
}

function renderLegend(witness: Witness): HTMLElement {
  const kinds = new Map(witness.sections.map((section) => [lockName(section), section]));
  const locks = [...kinds].map(([name, section]) =>
    element("li", "", lockMark("swatch", witness, section), `holding ${name}`),
  );
  return element(
    "ul",
    "legend",
    element("li", "", element("span", "swatch race"), meetingName(witness)),
    ...locks,
  );
}

function lockName({ name, shared }: Section): string {
  return shared ? `${name} (shared)` : name;
}

function lockMark(
  className: string,
  { sections }: Witness,
  { lock, shared }: Section,
): HTMLElement {
  const locks = [...new Set(sections.map((section) => section.lock))];
  const color = LOCK_COLORS[locks.indexOf(lock) % LOCK_COLORS.length] ?? "";
  const mark = element("span", `${className} lock ${color}`);
  mark.classList.toggle("shared", shared);
  return mark;
}
