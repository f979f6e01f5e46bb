// One sitting with the example: see the race, understand it, edit, and record again.
import assert from "node:assert/strict";
import fs from "node:fs";
import path from "node:path";
import { after, before, describe, it } from "node:test";
import type { Locator } from "playwright-core";
import { CodeServer } from "./support/codeServer.ts";
import { copyExample, lineOf, READ, TRACE, WRITE } from "./support/example.ts";
import { eventually } from "./support/wait.ts";
import { lists, shows, Workbench } from "./support/workbench.ts";

/** Two races, and a third that only the search proves. */
const NEEDS_SEARCH = `T2|acq(n) T1|acq(m) T1|w(y) T2|r(y) T2|w(y) T2|rel(n)
  T1|acq(n) T1|rel(m) T0|acq(m) T0|rel(m) T0|r(y)`.split(/\s+/);

describe("working with a race", () => {
  const code = new CodeServer();
  let ui: Workbench;
  let recording: string;

  const step = (order: string, text: string): Locator =>
    ui.panel.locator(`.${order} .step`, { hasText: text });

  async function box(locator: Locator): Promise<{ x: number; top: number; bottom: number }> {
    const found = await locator.boundingBox();
    assert.ok(found);
    return { x: found.x, top: found.y, bottom: found.y + found.height };
  }

  async function listsRace(write: number, read: number): Promise<void> {
    await shows(ui.rows, `timeout_ms1 race server.c:${write} and server.c:${read}`);
    await shows(ui.row("write by main, holding no lock"), `server.c:${write}`);
    await shows(ui.row("read by worker, holding no lock"), `server.c:${read}`);
  }

  before(async () => {
    copyExample(code);
    recording = code.read(TRACE);
    fs.rmSync(path.join(code.workspace, ".racelens"), { recursive: true });
    ui = new Workbench(await code.start({ settings: { "workbench.colorTheme": "Light Modern" } }));
    await ui.open("server.c");
    await ui.showRaces();
  });
  after(() => code.stop());

  it("says where to put a trace, and keeps out of the status bar until there is one", async () => {
    await shows(ui.sideBar, "Put it in the .racelens folder");
    assert.equal(await ui.status.count(), 0);
  });

  it("squiggles both lines when a trace appears", async () => {
    code.write(TRACE, recording);
    await ui.squigglesAreOn([WRITE, READ]);
  });

  it("counts the race in the status bar", async () => {
    await shows(ui.status, /racelens: 1 race$/);
    await ui.hoverOver(ui.status, "server.std: 1 race in");
  });

  it("shows the witness on hover", async () => {
    const hover = await ui.hoverOver(ui.editor.locator(".squiggly-warning").first(), "stats_lock");
    await shows(hover, `read by worker at server.c:${READ}`);
  });

  it("jumps between the accesses by key, menu and lens", async () => {
    await ui.goToLine(WRITE);
    await ui.chord("g");
    await ui.cursorIsOn(READ);
    await ui.goToLine(1);
    await ui.menu(
      ui.editor.locator(".view-line", { hasText: /int\sbudget_ms/ }),
      "Go to Racing Access",
    );
    await ui.cursorIsOn(WRITE);
    await ui.editor.locator(".codelens-decoration a", { hasText: `server.c:${READ}` }).click();
    await ui.cursorIsOn(READ);
  });

  it("walks to the next and the previous race, and says when a line has none", async () => {
    await ui.goToLine(1);
    await ui.chord("g");
    await shows(ui.notifications, /no .*race/i);
    await ui.clearNotifications();
    await ui.goToLine(1);
    for (const [key, line] of [
      ["n", WRITE],
      ["n", READ],
      ["n", WRITE],
      ["p", READ],
    ] as const) {
      await ui.chord(key);
      await ui.cursorIsOn(line);
    }
  });

  it("lists both accesses in the Races view, and opens them", async () => {
    await ui.expand(ui.rows.nth(1));
    await listsRace(WRITE, READ);
    await ui.openRow(ui.row("write by main"), "server.c");
    await ui.cursorIsOn(WRITE);
  });

  it("draws the recorded order against the predicted one", async () => {
    await ui.editor
      .locator(".codelens-decoration a:visible", { hasText: /Show\switness/ })
      .first()
      .click();
    await shows(ui.panel.locator("h1"), "Data race on timeout_ms");
    await lists(ui.panel.locator(".predicted .thread"), ["main", "worker"]);
    await lists(ui.panel.locator(".predicted .race .text"), [
      "write timeout_ms",
      "read timeout_ms",
    ]);

    const lock = `server.c:${lineOf("requests++") - 1}`;
    const write = await box(step("predicted", "write timeout_ms"));
    const read = await box(step("predicted", "read timeout_ms"));
    const acquire = await box(step("predicted", lock));
    assert.ok(write.top === read.top && write.x < read.x, "the pair stands side by side");
    assert.ok(acquire.x === read.x && acquire.top < write.top, "the worker locks first");
    const recordedWrite = await box(step("recorded", "write timeout_ms"));
    assert.ok(recordedWrite.top < (await box(step("recorded", lock))).top, "but not as recorded");
    const bar = await box(ui.panel.locator('.predicted .bar[title="worker holds stats_lock"]'));
    assert.ok(bar.top <= acquire.top && acquire.bottom < bar.bottom && bar.bottom <= read.top);
  });

  it("opens a step's line by mouse and by keyboard", async () => {
    const focused = ui.panel.locator(".step:focus");
    await step("predicted", "fork worker").dblclick();
    await ui.cursorIsOn(lineOf("pthread_create"));

    await ui.run("racelens: Show Witness");
    await shows(focused, "fork worker");
    await ui.page.keyboard.press("ArrowLeft");
    await shows(ui.panel.locator(".recorded .step:focus"), "fork worker");
    await ui.page.keyboard.press("ArrowDown");
    await shows(focused, "write timeout_ms");
    await shows(ui.panel.locator(".predicted .selected"), "write timeout_ms");
    await ui.page.keyboard.press("Enter");
    await ui.cursorIsOn(WRITE);
  });

  it("follows the theme", async () => {
    const brightness = async (): Promise<number> => {
      const color = await step("predicted", "fork worker").evaluate(
        (it) => getComputedStyle(it).color,
      );
      return Number(/\d+/.exec(color)?.[0]);
    };
    assert.ok((await brightness()) < 100);
    code.setMachineSettings({ "workbench.colorTheme": "Dark Modern" });
    await eventually(async () => {
      assert.ok((await brightness()) > 150);
    });
  });

  it("opens the full witness as text, whose steps lead to the source", async () => {
    await ui.panel.locator(".full").click();
    await ui.page.locator('.monaco-editor.focused[data-uri$=".witness"]').waitFor();
    await ui.chord("g");
    await ui.page.locator('.monaco-editor.focused[data-uri$="/server.c"]').waitFor();
  });

  it("follows an edit", async () => {
    await ui.run("View: Close All Editors");
    await ui.open("server.c");
    await ui.rows.nth(1).hover();
    await ui.rows.nth(1).getByRole("button", { name: "Show Witness" }).click();
    await shows(ui.panel.locator(".accesses"), `server.c:${WRITE}`);
    await ui.goToLine(1);
    await ui.page.keyboard.press("Enter");
    await ui.squigglesAreOn([WRITE + 1, READ + 1]);
    await listsRace(WRITE + 1, READ + 1);
    await shows(ui.panel.locator(".accesses"), `server.c:${WRITE + 1}`);
    await ui.run("File: Revert File");
    await listsRace(WRITE, READ);
  });

  it("shows why a trace is broken, and keeps the last results", async () => {
    code.write(TRACE, "main|w(x)|server.c:1\nmain|jump(x)|server.c:2\n");
    await shows(ui.status, "1 race, 1 error");
    await shows(ui.rows.first(), "jump");
    await ui.squigglesAreOn([WRITE, READ]);
  });

  it("clears everything when a new trace has no race", async () => {
    const write = /^main\|w\(timeout_ms\).*\n/m.exec(recording)?.[0] ?? "";
    code.write(TRACE, write + recording.replace(write, ""));
    await ui.status.locator(".codicon-check").waitFor();
    await ui.squigglesAreOn([]);
    await shows(ui.sideBar, /no race/i);
    await shows(ui.panel.locator("body"), "no longer reported");
  });

  it("uses a trace from the Explorer, and offers a choice between partners", async () => {
    code.write("other.std", "a|w(v)|server.c:11\nb|r(v)|server.c:14\nc|r(v)|server.c:15\n");
    await ui.run("View: Show Explorer");
    await ui.menu(ui.sideBar.getByRole("treeitem", { name: "other.std" }), "Use Trace");
    await ui.squigglesAreOn([11, 14, 15]);
    await ui.goToLine(11);
    await ui.chord("g");
    await lists(ui.picks, [
      "server.c:14 read by b, holding no lock",
      "server.c:15 read by c, holding no lock",
    ]);
    await ui.picks.nth(1).click();
    await ui.cursorIsOn(15);
  });

  it("passes on changed settings", async () => {
    code.write("logs/more.std", "a|w(u)|server.c:7\nb|w(u)|server.c:9\n");
    code.setMachineSettings({ "racelens.traces": ["logs/*.std"], "racelens.codeLens": false });
    await ui.squigglesAreOn([7, 9, 11, 14, 15]);
    await lists(ui.editor.locator(".codelens-decoration a"), []);
  });

  it("uses a trace chosen in a dialog, and counts undecided pairs before it lists them", async () => {
    code.setMachineSettings({ "racelens.effort": 0 });
    await ui.squigglesAreOn([11, 14, 15]);
    code.write("hard.std", NEEDS_SEARCH.map((event, index) => `${event}|${index + 1}\n`).join(""));
    await ui.run("racelens: Use Trace to Predict Races");
    await ui.picks.getByText("hard.std").click();
    await shows(ui.status, "1 undecided");
    await shows(ui.sideBar.locator(".message"), "1 line pair undecided");
    code.setMachineSettings({ "racelens.effort": 0, "racelens.showUndecided": true });
    await ui.rows.filter({ has: ui.page.locator(".codicon-question") }).waitFor();
  });

  it("keeps over a thousand pairs on one variable to a few rows", async () => {
    const writes = (thread: string): string[] =>
      Array.from({ length: 50 }, (_, line) => `${thread}|w(hot)|many.c:${line + 1}\n`);
    code.write("many.c", "hot++;\n".repeat(50));
    code.write(".racelens/many.std", [...writes("a"), ...writes("b")].join(""));
    await shows(ui.row("hot"), "1,275 races");
    await ui.expand(ui.row("All 50 lines"));
    await ui.expand(ui.row("1,272 more pairs"));
    await ui.openRow(ui.rows.filter({ hasText: /many\.c:\d+ and/ }).nth(8), "many.c");
  });
});
