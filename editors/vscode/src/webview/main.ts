// The witness page: messages from the extension, the mouse and the keyboard.
import { element } from "./dom.ts";
import type { FromPage, Place, ToPage } from "./messages.ts";
import { renderWitness } from "./render.ts";

declare function acquireVsCodeApi(): { postMessage(message: FromPage): void };

const extension = acquireVsCodeApi();
let shown = "";
let shownRace: string | undefined;
/** The event number of the selected step, which is marked in both diagrams. */
let selected: string | undefined;

function steps(within: ParentNode | null): HTMLElement[] {
  return [...(within?.querySelectorAll<HTMLElement>(".step") ?? [])];
}

function stepOf({ target }: Event): HTMLElement | null {
  return target instanceof Element ? target.closest<HTMLElement>(".step") : null;
}

/** Without an order, in the last diagram: the predicted one, if there is one. */
function selectedIn(order?: string): HTMLElement | undefined {
  const diagram = document.querySelector(order ? `.${order}` : "section:last-child");
  return steps(diagram).find((step) => step.dataset.event === selected);
}

/** Each diagram is one stop for Tab: its selected step. */
function select(event: string | undefined): void {
  selected = event;
  for (const step of steps(document)) {
    step.classList.toggle("selected", step.dataset.event === event);
    step.tabIndex = step.dataset.event === event ? 0 : -1;
  }
}

function focusSelection(order?: string): void {
  selectedIn(order)?.focus({ preventScroll: true });
}

function show(message: ToPage): void {
  if (message.type === "notice") {
    shownRace = undefined;
    document.body.replaceChildren(element("p", "notice", message.text));
    return;
  }
  const focusedOrder = document.activeElement?.closest("section")?.className;
  const opened = [...document.querySelectorAll("details[open]")].map(({ id }) => id);
  document.body.replaceChildren(renderWitness(message.witness, message.trusted));
  const sameRace = shownRace === message.witness.race.id;
  if (sameRace) {
    opened.forEach((id) => document.getElementById(id)?.setAttribute("open", ""));
  } else {
    window.scrollTo(0, 0);
  }
  shownRace = message.witness.race.id;
  const kept = sameRace ? selectedIn() : undefined;
  select(
    (kept ?? document.querySelector<HTMLElement>("section:last-child .step.race"))?.dataset.event,
  );
  if (document.hasFocus()) {
    focusSelection(focusedOrder);
  }
}

function reveal(step: HTMLElement, takeFocus: boolean): void {
  const place = { event: Number(step.dataset.event) };
  extension.postMessage({ type: "reveal", place, takeFocus });
}

function neighbour(step: HTMLElement, key: string): HTMLElement | undefined {
  const siblings = steps(step.closest("section"));
  const index = siblings.indexOf(step);
  const moves: Record<string, HTMLElement | undefined> = {
    ArrowUp: siblings[index - 1] ?? step,
    ArrowDown: siblings[index + 1] ?? step,
    Home: siblings[0],
    End: siblings.at(-1),
    ArrowLeft: selectedIn("recorded"),
    ArrowRight: selectedIn("predicted"),
  };
  return moves[key];
}

window.addEventListener("message", ({ data }: MessageEvent<ToPage>) => {
  const content = JSON.stringify(data);
  if (content !== shown) {
    shown = content;
    show(data);
  }
});

window.addEventListener("focus", () => {
  if (document.activeElement === document.body) {
    focusSelection();
  }
});

document.addEventListener("focusin", (event) => {
  const step = stepOf(event);
  if (step) {
    select(step.dataset.event);
  }
});

// Space also arrives here, as a click on the focused button.
document.addEventListener("click", (event) => {
  const step = stepOf(event);
  const button = event.target instanceof Element ? event.target.closest("button") : null;
  if (step) {
    reveal(step, event.detail > 1);
  } else if (button?.dataset.place) {
    const place = JSON.parse(button.dataset.place) as Place;
    extension.postMessage({ type: "reveal", place, takeFocus: true });
  } else if (button?.matches(".full")) {
    extension.postMessage({ type: "fullWitness" });
  } else if (button?.matches(".record")) {
    extension.postMessage({ type: "record" });
  } else if (button?.matches(".confirm")) {
    extension.postMessage({ type: "confirm" });
  } else if (button?.matches(".debug")) {
    extension.postMessage({ type: "debug" });
  }
});

document.addEventListener("keydown", (event) => {
  const step = stepOf(event);
  if (!step || event.ctrlKey || event.altKey || event.metaKey) {
    return;
  }
  const next = neighbour(step, event.key);
  if (next) {
    event.preventDefault();
    next.focus();
  } else if (event.key === "Enter") {
    event.preventDefault();
    reveal(step, true);
  }
});

extension.postMessage({ type: "ready" });
