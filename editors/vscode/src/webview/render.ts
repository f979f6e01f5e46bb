// Draws the page: the racing or blocked lines and what to make of them, then the stacks, then the schedule.
import type { Access, Frame, Race, Stack, Witness } from "../shared/protocol.ts";
import { count } from "../shared/text.ts";
import { element } from "./dom.ts";
import type { Place } from "./messages.ts";
import { renderSchedule } from "./schedule.ts";

/** A stack, and its index in the witness, by which the page asks for its frames. */
type Numbered = Stack & { index: number };

export function renderWitness(witness: Witness, trusted: boolean): HTMLElement {
  const { race, details } = witness;
  const stacks = details.stacks.map((stack, index) => ({ ...stack, index }));
  const links = stacks.filter(({ kind }) => kind === "link");
  const origins = stacks.filter(({ kind }) => kind !== "access" && kind !== "link");
  // A text trace has no functions, so its stacks would only repeat the two lines.
  const calls = stacks.filter(
    ({ kind, frames }) => kind === "access" && frames.some(({ text }) => text !== ""),
  );
  return element(
    "main",
    "",
    renderTitle(race),
    race.outdated ? renderOutdated() : "",
    element("ul", "accesses", ...race.accesses.map(renderAccess)),
    race.sameLine && race.kind === "race"
      ? element("p", "", "This line races with itself: two threads run it.")
      : "",
    element("p", "evidence", details.evidence),
    race.confirmation ? element("p", "confirmation", race.confirmation.text) : "",
    trusted && race.obstacle === null ? renderActions(race) : "",
    ...links.map(renderOrigin),
    race.doubt === null ? "" : element("p", "doubt", race.doubt),
    details.hint ? element("p", "hint", element("b", "", "Hint: "), `${details.hint}.`) : "",
    calls.length + origins.length > 0 ? element("h2", "", "Stacks") : "",
    element("div", "stacks", ...calls.map(renderStack)),
    element("div", "origins", ...origins.map(renderOrigin)),
    witness.needsSchedule ? renderSchedule(witness) : "",
    element("button", "full", `Show all ${count(witness.length, "step")} as text`),
  );
}

function renderTitle({ kind, name, evidence, confirmation }: Race): HTMLElement {
  const lead = kind === "deadlock" ? "Deadlock on " : "Data race on ";
  const badges = [evidence ?? [], confirmation?.label ?? []].flat();
  return element(
    "header",
    "",
    element("h1", "", lead, element("code", "", name)),
    ...badges.map((text) => element("span", "badge", text)),
  );
}

function renderActions({ kind }: Race): HTMLElement {
  function action(className: string, label: string, tip: string): HTMLElement {
    const button = element("button", className, label);
    button.title = tip;
    return button;
  }
  const again = `Runs the program again and makes this ${kind} happen`;
  return element(
    "div",
    "actions",
    action("confirm", "Confirm", `${again}.`),
    action("debug", `Debug this ${kind}`, `${again} in a debugger.`),
  );
}

function renderOutdated(): HTMLElement {
  const text = "The code has changed since the recording, so this may be out of date. ";
  return element("p", "outdated", text, element("button", "record", "Record again"));
}

function renderAccess({ label, description, code }: Access, access: number): HTMLElement {
  return element(
    "li",
    "",
    element("div", "", link(label, { access }), " ", description),
    code === "" ? "" : element("code", "", code),
  );
}

function renderStack(stack: Numbered): HTMLElement {
  return element("div", "stack", element("h3", "", stack.title), renderFrames(stack));
}

/** One line that names the place, and opens to the whole stack if there is more to it. */
function renderOrigin(stack: Numbered): HTMLElement {
  const frame = stack.frames.findIndex(({ location }) => location !== null);
  const label = stack.frames[frame]?.label;
  const line = [stack.title, " ", label ? link(label, { stack: stack.index, frame }) : ""];
  if (stack.frames.every(({ text }) => text === "")) {
    return element("div", `origin ${stack.kind}-origin`, ...line);
  }
  const summary = element("summary", "", ...line);
  const origin = element("details", `origin ${stack.kind}-origin`, summary, renderFrames(stack));
  origin.id = `stack-${stack.index}`;
  return origin;
}

function renderFrames({ frames, index }: Numbered): HTMLElement {
  const items = frames.map((it, frame) => renderFrame(it, { stack: index, frame }));
  return element("ul", "frames", ...items);
}

function renderFrame({ text, label, location, folded }: Frame, place: Place): HTMLElement {
  const where = location ? link(label, place) : element("span", "place", label);
  const name = element("span", "function", text);
  name.title = text;
  return element("li", folded > 0 ? "folded" : "", name, " ", where);
}

function link(label: string, place: Place): HTMLElement {
  const button = element("button", "link", label);
  button.dataset.place = JSON.stringify(place);
  return button;
}
