// Every name in this trace is markup. Each place must show it whole, character by character.
import assert from "node:assert/strict";
import path from "node:path";
import { after, before, describe, it } from "node:test";
import type { Locator } from "playwright-core";
import { CodeServer } from "./support/codeServer.ts";
import { MARKUP } from "./support/markup.ts";
import { shows, Workbench } from "./support/workbench.ts";

const ESCAPE = "\u001b[31m";
const FILE = `f${MARKUP}.c`;
const VARIABLE = `v${MARKUP}`;
const THREAD = `t${MARKUP}`;
const LOCK = `m${MARKUP}`;
const CODE = `first(); // ${MARKUP}`;
const TRACE = [
  `${THREAD}${ESCAPE}|w(${VARIABLE}${ESCAPE})|${FILE}:1`,
  `${THREAD}${ESCAPE}|acq(${LOCK})|${FILE}:4`,
  `${THREAD}${ESCAPE}|rel(${LOCK})|${FILE}:4`,
  `B|acq(${LOCK})|${FILE}:4`,
  `B|rel(${LOCK})|${FILE}:4`,
  `B|r(${VARIABLE}${ESCAPE})|${FILE}:2`,
  `C|r(${VARIABLE}${ESCAPE})|${FILE}:3`,
  "",
].join("\n");

/** Markup that took effect loses characters, and leaves an element behind. */
async function isPlain(place: Locator, ...names: string[]): Promise<void> {
  for (const name of names) {
    await shows(place, name);
  }
  const effects = place.locator('img, .codicon-bug, a[href*="undo"], a[data-href^="command:undo"]');
  assert.equal(await effects.count(), 0);
  assert.ok(!(await place.allTextContents()).join().includes("\u001b"));
}

describe("names that look like markup", () => {
  const code = new CodeServer();
  let ui: Workbench;

  before(async () => {
    code.write(FILE, `${CODE}\nsecond();\nthird();\nlocking();\n`);
    code.write(`.racelens/r${MARKUP}.std`, TRACE);
    ui = new Workbench(await code.start());
    await ui.showRaces();
    await ui.openRow(ui.row(/:\d and /), FILE);
    await ui.squigglesAreOn([1, 2, 3]);
  });
  after(() => code.stop());

  it("stay plain in the Races view and its tooltips", async () => {
    await isPlain(ui.rows.nth(0), VARIABLE, "[31m");
    await ui.expand(ui.rows.nth(1));
    await isPlain(ui.rows.nth(2), THREAD, FILE);
    await ui.hoverOver(ui.rows.nth(1), "write by", (it) => isPlain(it, VARIABLE, THREAD, FILE));
    await ui.hoverOver(ui.rows.nth(2), CODE.slice(0, 5), (it) => isPlain(it, CODE));
  });

  it("stay plain in the status bar's tooltip", async () => {
    await ui.hoverOver(ui.status, "2 races in", (it) => isPlain(it, `r${MARKUP}.std`));
  });

  it("stay plain in the hover", async () => {
    await ui.hoverOver(
      ui.editor.locator(".squiggly-warning").nth(1),
      "(predicted)",
      async (hover) => {
        await isPlain(hover.locator(".marker"), VARIABLE, THREAD, FILE);
        await isPlain(hover.locator(".markdown-hover"), VARIABLE, LOCK);
      },
    );
  });

  it("stay plain in lenses", async () => {
    // If an editor loses the focus just after opening, VS Code asks for lenses only on its return.
    await ui.goToLine(1);
    await isPlain(ui.editor.locator(".codelens-decoration"), FILE);
  });

  it("stay plain in quick fixes", async () => {
    await ui.repeat(
      () => ui.openQuickFixes(2),
      () => isPlain(ui.quickFixes, FILE),
    );
    await ui.page.keyboard.press("Escape");
  });

  it("stay plain in the pickers", async () => {
    await ui.chordOn(1, "g", () => isPlain(ui.picks, FILE));
    await ui.page.keyboard.press("Escape");
    await ui.chordOn(1, "w", async () => {
      await isPlain(ui.picks, VARIABLE, FILE);
      await ui.picks.first().click();
      await ui.witnessTab.waitFor();
    });
  });

  it("stay plain in the witness panel and its tab", async () => {
    await isPlain(ui.panel.locator("h1"), VARIABLE, "[31m");
    await isPlain(ui.panel.locator(".accesses"), THREAD, FILE, CODE);
    await isPlain(ui.panel.locator(".diagram"), VARIABLE, THREAD, LOCK, FILE, CODE);
    await isPlain(ui.panel.locator("main"), `holding ${LOCK}`);
    await isPlain(ui.witnessTab, VARIABLE);
  });

  it("could not run or load anything in the panel, even as markup", async () => {
    const refused = await ui.panel.locator("body").evaluate(
      (body) =>
        new Promise<string[]>((resolve) => {
          const directives = new Set<string>();
          document.addEventListener("securitypolicyviolation", ({ effectiveDirective }) => {
            if (directives.add(effectiveDirective).size === 3) {
              resolve([...directives].sort());
            }
          });
          const markup = '<script>0</script><style>p{}</style><img src="data:,">';
          body.append(document.createRange().createContextualFragment(markup));
          setTimeout(() => {
            resolve([...directives]);
          }, 60_000);
        }),
    );
    assert.deepEqual(refused, ["img-src", "script-src-elem", "style-src-elem"]);
  });

  it("stay plain in the error of a broken trace", async () => {
    code.write(`.racelens/e${MARKUP}.std`, `T|${ESCAPE}jump(x)|1\n`);
    await isPlain(ui.rows.first(), `e${MARKUP}.std`, "jump");
    await ui.repeat(
      () => ui.run("Problems: Focus on Problems View"),
      () => isPlain(ui.page.locator(".markers-panel"), VARIABLE, THREAD),
    );
  });

  it("stay plain in notifications and progress", async () => {
    const script = path.join(import.meta.dirname, "support/chattyServer.ts");
    const server = code.write(
      "../chatty",
      `#!/bin/sh\nexec '${process.execPath}' '${script}'\n`,
      0o755,
    );
    code.setMachineSettings({ "racelens.server.path": server });
    await isPlain(
      ui.page.locator('[id="status.progress"]'),
      `title ${MARKUP}`,
      `progress ${MARKUP}`,
    );
    await ui.repeat(
      async () => {
        await ui.run("racelens: Analyse Again");
        await ui.run("Notifications: Show Notifications");
      },
      () => isPlain(ui.notifications, `message ${MARKUP}`, `error ${MARKUP}`),
    );
  });
});
