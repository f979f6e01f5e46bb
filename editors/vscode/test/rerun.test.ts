// Running the program again: confirming, debugging and exploring. Then a deadlock.
import assert from "node:assert/strict";
import { after, afterEach, before, describe, it } from "node:test";
import { CodeServer } from "./support/codeServer.ts";
import { copyProgram, sample, startRecording } from "./support/example.ts";
import { lists, shows, Workbench } from "./support/workbench.ts";

describe("a small C program", () => {
  const code = new CodeServer();
  let ui: Workbench;
  const line = (text: string): number => code.lineOf("app.c", text);
  const taskHasEnded = (): Promise<void> => shows(ui.terminal, "Terminal will be reused");
  const taskHasStarted = (name: string) => () => shows(ui.page.locator(".part.panel"), name);
  const squiggle = (): Workbench["editor"] => ui.editor.locator(".squiggly-warning").first();

  before(async () => {
    copyProgram("hits.c", code);
    ui = new Workbench(await code.start({ settings: { "workbench.colorTheme": "Dark Modern" } }));
    await ui.open("app.c");
    await ui.showRaces();
    const record = ui.sideBar.getByRole("button", { name: "Record and Analyse", exact: true });
    await startRecording(code, ui, () => record.click());
    await shows(ui.status, /racelens: 1 race$/);
  });
  afterEach((test) => ui.picture(`rerun ${test.name}`));
  after(() => code.stop());

  it("has its race confirmed by a quick fix, and says so everywhere", async () => {
    await ui.repeat(
      () => ui.quickFix(line("hits = 2"), "Confirm this race"),
      taskHasStarted("Confirm"),
    );
    await shows(ui.status, "1 race, 1 confirmed");
    await shows(ui.row("app.c:"), "confirmed");
    await taskHasEnded();
    await ui.hoverOver(squiggle(), "(confirmed)");
    await ui.chordOn(line("hits = 2"), "w", () => ui.witnessTab.waitFor());
    await shows(ui.panel.locator("header"), "confirmed");
  });

  it("opens in a debugger that has the focus", async () => {
    const debug = ui.panel.getByRole("button", { name: "Debug this race" });
    await ui.repeat(() => debug.click(), taskHasStarted("Debug race"));
    await shows(ui.terminal, "(gdb)");
    await ui.terminal.locator(".xterm.focus").waitFor();
    await ui.picture("rerun debugger");
    await ui.page.keyboard.type("print 6 * 7\n");
    await shows(ui.terminal, "= 42");
    await ui.page.keyboard.type("set confirm off\nquit\n");
    await taskHasEnded();
  });

  it("shows the race that exploring finds like any other", async () => {
    const explore = "racelens: Record and Explore (Runs the Program Several Times)";
    await startRecording(code, ui, () => ui.run(explore));
    await shows(ui.status, "2 races");
    await shows(ui.row(`app.c:${line("limit = 20")}`), "confirmed");
  });

  it("squiggles and lists a deadlock, and jumps round its cycle", async () => {
    copyProgram("transfer.c", code);
    await startRecording(code, ui, () => ui.run("racelens: Record and Analyse"));
    await shows(ui.row("accounts and journal"), "1 deadlock");
    await ui.hideTerminal();
    await ui.openRow(ui.row("app.c:10 and app.c:20"), "app.c", 10);
    await ui.squigglesAreOn([10, 20]);
    await ui.expand(ui.row("app.c:10 and app.c:20"));
    await shows(ui.rows, "main holds `accounts` and waits for `journal`");
    await ui.chordOn(20, "g", () => ui.cursorIsOn(10));
    await ui.hoverOver(squiggle(), "(predicted)");
  });

  it("draws the deadlock, and confirms it from the Races view", async () => {
    await shows(ui.panel.locator("header"), "Deadlock on accounts and journal predicted");
    await lists(ui.panel.locator(".actions button"), ["Confirm", "Debug this deadlock"]);
    const tops = await ui.panel
      .locator(".predicted .step.race")
      .evaluateAll((steps) => steps.map((step) => step.getBoundingClientRect().top));
    assert.deepEqual(tops, [tops[0], tops[0]], "the blocked acquires stand side by side");
    assert.equal(await ui.panel.locator(".predicted .bar.open").count(), 2);
    await ui.page.mouse.move(0, 0);
    await ui.picture("rerun deadlock");

    const row = ui.row("app.c:10 and app.c:20");
    await ui.repeat(
      () => ui.clickInRow(row, "Confirm"),
      () => ui.terminal.waitFor(),
    );
    await shows(ui.panel.locator(".confirmation"), "Confirmed");
  });

  it("tells of crashes, and how far each thread got in a race that was not reproduced", async () => {
    await taskHasEnded();
    code.write(".racelens/app.trace", sample("outcomes/version-1.std"));
    await shows(ui.rows, /app\.c:3 and app\.c:4/);
    code.write(".racelens/.app.trace.outcomes.json", sample("outcomes/version-1.json"));
    await shows(ui.status, "2 crashes");
    await shows(ui.rows, "SIGABRT");
    await ui.openRow(ui.row("not reproduced"), "app.c", 3);
    await shows(ui.panel.locator(".confirmation"), "worker never reached app.c:4");
    await lists(ui.panel.locator(".actions button"), []);
  });
});
