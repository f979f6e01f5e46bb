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
    await ui.hoverOver(ui.editor.locator(".squiggly-warning").first(), "stats_lock", (hover) =>
      shows(hover, `read by worker at server.c:${READ}`),
    );
  });

  it("jumps between the accesses by key, menu and lens", async () => {
    await ui.chordOn(WRITE, "g", () => ui.cursorIsOn(READ));
    await ui.goToLine(1);
    const read = ui.editor.locator(".view-line", { hasText: /int\sbudget_ms/ });
    await ui.repeat(
      () => ui.menu(read, "Go to Racing Access"),
      () => ui.cursorIsOn(WRITE),
    );
    await ui.clickToReach(ui.lens(`server.c:${READ}`), READ);
  });

  it("walks to the next and the previous race, and says when a line has none", async () => {
    await ui.chordOn(1, "g", () => shows(ui.notifications, /no .*race/i));
    await ui.clearNotifications();
    for (const [from, key, to] of [
      [1, "n", WRITE],
      [WRITE, "n", READ],
      [READ, "n", WRITE],
      [WRITE, "p", READ],
    ] as const) {
      await ui.chordOn(from, key, () => ui.cursorIsOn(to));
    }
  });

  it("lists both accesses in the Races view, and opens them", async () => {
    await ui.expand(ui.rows.nth(1));
    await listsRace(WRITE, READ);
    await ui.openRow(ui.row("write by main"), "server.c", WRITE);
  });

  it("draws the recorded order against the predicted one", async () => {
    await ui.repeat(
      () => ui.lens(/Show\switness/).click(),
      () => ui.witnessTab.waitFor(),
    );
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
    await ui.repeat(
      async () => {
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
      },
      () => ui.cursorIsOn(WRITE),
    );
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
    const focused = (name: string): Locator =>
      ui.page.locator(`.monaco-editor.focused[data-uri$="${name}"]`);
    await ui.repeat(
      () => ui.panel.locator(".full").click(),
      () => focused(".witness").waitFor(),
    );
    await ui.repeat(
      () => ui.chord("g"),
      () => focused("/server.c").waitFor(),
    );
  });

  it("follows an edit", async () => {
    await ui.repeat(
      () => ui.run("View: Close All Editors"),
      () => lists(ui.page.locator(".editor-group-container .tab"), []),
    );
    await ui.open("server.c");
    await ui.repeat(
      () => ui.clickInRow(ui.rows.nth(1), "Show Witness"),
      () => ui.witnessTab.waitFor(),
    );
    await shows(ui.panel.locator(".accesses"), `server.c:${WRITE}`);
    await ui.insertLine(1, "");
    await ui.squigglesAreOn([WRITE + 1, READ + 1]);
    await listsRace(WRITE + 1, READ + 1);
    await shows(ui.panel.locator(".accesses"), `server.c:${WRITE + 1}`);
    await ui.repeat(
      () => ui.run("File: Revert File"),
      () => listsRace(WRITE, READ),
    );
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
    const file = ui.sideBar.getByRole("treeitem", { name: "other.std" });
    await ui.repeat(
      () => ui.run("View: Show Explorer"),
      () => file.waitFor(),
    );
    await ui.repeat(
      () => ui.menu(file, "Use Trace"),
      () => ui.squigglesAreOn([11, 14, 15]),
    );
    await ui.chordOn(11, "g", async () => {
      await lists(ui.picks, [
        "server.c:14 read by b, holding no lock",
        "server.c:15 read by c, holding no lock",
      ]);
      await ui.picks.nth(1).click();
      await ui.cursorIsOn(15);
    });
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
    await ui.repeat(
      async () => {
        await ui.run("racelens: Use Trace to Predict Races");
        await ui.picks.getByText("hard.std").click();
      },
      () => shows(ui.status, "1 undecided"),
    );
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
