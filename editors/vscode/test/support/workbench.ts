// What a user sees and does in VS Code.
import assert from "node:assert/strict";
import path from "node:path";
import type { FrameLocator, Locator, Page } from "playwright-core";
import { eventually, withPatience } from "./wait.ts";

/** The wait for a reaction to the mouse or a key, after which the action is tried again. */
const ATTEMPT_MS = 15_000;

/** Text as it looks: without word joiners, and with each run of spaces as one. */
export function visible(text: string): string {
  return text.replaceAll("\u2060", "").replaceAll(/\s+/g, " ").trim();
}

/** Waits until the element's text contains or matches what is expected. */
export async function shows(locator: Locator, expected: string | RegExp): Promise<void> {
  await eventually(async () => {
    const text = visible((await locator.allInnerTexts()).join(" "));
    const found = typeof expected === "string" ? text.includes(expected) : expected.test(text);
    assert.ok(found, `expected ${String(expected)} in: ${text}`);
  });
}

/** Waits until there is one element per entry, in order, with exactly that text. */
export async function lists(locator: Locator, expected: string[]): Promise<void> {
  await eventually(async () => {
    const texts = await locator.evaluateAll((elements) =>
      elements.map((element) => {
        const parts = [...element.querySelectorAll(".label-name, .label-description")];
        return (parts.length > 0 ? parts : [element]).map((part) => part.textContent).join(" ");
      }),
    );
    assert.deepEqual(texts.map(visible), expected);
  });
}

export class Workbench {
  readonly page: Page;
  readonly status: Locator;
  readonly sideBar: Locator;
  readonly rows: Locator;
  readonly notifications: Locator;
  readonly picks: Locator;
  readonly editor: Locator;
  readonly hover: Locator;
  readonly quickFixes: Locator;
  readonly terminal: Locator;
  readonly witnessTab: Locator;
  readonly panel: FrameLocator;

  constructor(page: Page) {
    this.page = page;
    this.status = page.locator('[id="racelens.racelens.status"]');
    this.sideBar = page.locator(".part.sidebar");
    this.rows = this.sideBar.locator(".customview-tree .monaco-list-row");
    this.notifications = page.locator(".notification-list-item-message");
    this.picks = page.locator(".quick-input-widget:visible .monaco-list-row");
    this.editor = page.locator(".editor-group-container").first();
    this.hover = page.locator(".monaco-hover:visible");
    this.quickFixes = page.locator(".action-widget:visible");
    this.terminal = page.locator(".part.panel .terminal-wrapper.active");
    this.witnessTab = page.locator(".tab", { hasText: "Witness" });
    this.panel = page.frameLocator("iframe.webview.ready").frameLocator("#active-frame");
  }

  /**
   * Does `action` until `reaction` follows. VS Code loses a click on what it is redrawing, and
   * closes a list or a menu when the focus moves, so a single try is not enough on a busy machine.
   * The reaction must be the first one, so that an action that has worked is not done again.
   */
  async repeat(action: () => Promise<unknown>, reaction: () => Promise<unknown>): Promise<void> {
    const apply = (limit: number): void => {
      this.page.setDefaultTimeout(limit);
    };
    await eventually(async () => {
      try {
        await withPatience(ATTEMPT_MS, apply, async () => {
          await action();
          await reaction();
        });
      } catch (error) {
        console.warn(`An attempt failed: ${String(error).split("\n", 3).join(" ")}`);
        throw error;
      }
    });
  }

  /** Runs a command from the palette, by its full title. */
  async run(title: string): Promise<void> {
    await this.#quickOpen(`>${title}`, this.picks.getByText(title, { exact: true }));
  }

  async open(file: string): Promise<void> {
    await this.repeat(
      () => this.#quickOpen(file, this.picks.getByText(file, { exact: true })),
      () => this.#tab(file).waitFor(),
    );
  }

  #tab(file: string): Locator {
    return this.editor.locator(".tab.active", { hasText: file });
  }

  /** The first code lens in view with this text. */
  lens(text: string | RegExp): Locator {
    return this.editor.locator(".codelens-decoration a:visible", { hasText: text }).first();
  }

  /** Clicks something that moves the cursor. */
  async clickToReach(target: Locator, line: number): Promise<void> {
    await this.repeat(
      () => target.click(),
      () => this.cursorIsOn(line),
    );
  }

  /** Clicks a button that shows only while the mouse is on its row. */
  async clickInRow(row: Locator, button: string): Promise<void> {
    await this.page.mouse.move(0, 0);
    await row.hover();
    await row.getByRole("button", { name: button }).click();
  }

  /** The first row of the Races view with this text. */
  row(text: string | RegExp): Locator {
    return this.rows.filter({ hasText: text }).first();
  }

  /** Clicks a row that opens a file, on a line if one is given. */
  async openRow(row: Locator, file: string, line?: number): Promise<void> {
    await this.repeat(
      () => row.click({ position: { x: 100, y: 10 } }),
      async () => {
        await this.#tab(file).waitFor();
        if (line !== undefined) {
          await this.cursorIsOn(line);
        }
      },
    );
  }

  async expand(row: Locator): Promise<void> {
    await this.repeat(
      async () => {
        if ((await row.getAttribute("aria-expanded")) === "false") {
          await row.locator(".monaco-tl-twistie").click();
        }
      },
      () => row.and(this.page.locator('[aria-expanded="true"]')).waitFor(),
    );
  }

  /** Saves a picture for a person to look at, if RACELENS_SCREENSHOTS names a folder. */
  async picture(name: string): Promise<void> {
    const folder = process.env.RACELENS_SCREENSHOTS;
    if (folder) {
      await this.page.screenshot({ path: path.join(folder, `${name}.png`) });
    }
  }

  /** Leaves the focus in the first editor. */
  async goToLine(line: number): Promise<void> {
    const focused = this.editor.locator(".monaco-editor.focused");
    await this.repeat(
      async () => {
        if (!(await focused.isVisible())) {
          await this.run("View: Focus First Editor Group");
        }
        await this.#quickOpen(`:${line}`, this.picks.getByText(new RegExp(`line ${line}\\b`)));
      },
      () => Promise.all([this.cursorIsOn(line), focused.waitFor()]),
    );
  }

  /** Types a line above `line`, and does not save. An editor that has the focus loses no key. */
  async insertLine(line: number, text: string): Promise<void> {
    await this.goToLine(line);
    await this.page.keyboard.press("Control+Shift+Enter");
    await this.page.keyboard.insertText(text);
  }

  /** The box keeps its text if the click was lost. Otherwise it closes, or asks something else. */
  async #quickOpen(text: string, entry: Locator): Promise<void> {
    const input = this.page.locator(".quick-input-widget input:visible");
    const values = (): Promise<string[]> =>
      input.evaluateAll((boxes) => boxes.map((box) => (box as HTMLInputElement).value));
    await this.repeat(
      async () => {
        if (await input.isVisible()) {
          await input.press("Escape");
        }
        await this.page.locator(".command-center-center").click();
        await input.fill(text);
        await entry.first().click();
      },
      () =>
        eventually(async () => {
          assert.ok(!(await values()).includes(text));
        }),
    );
  }

  /** Opens the list of quick fixes, which the next change of a diagnostic may close again. */
  async openQuickFixes(line: number): Promise<void> {
    await this.page.mouse.move(0, 0);
    await this.page.keyboard.press("Escape");
    await this.goToLine(line);
    await this.run("Quick Fix...");
    await this.quickFixes.locator(".monaco-list-row").first().waitFor();
  }

  async quickFix(line: number, title: string): Promise<void> {
    await this.openQuickFixes(line);
    const chosen = this.quickFixes.locator(".monaco-list-row.focused");
    await eventually(async () => {
      await this.page.keyboard.press("ArrowDown");
      assert.equal(visible(await chosen.innerText()), title);
    });
    await this.page.keyboard.press("Enter");
  }

  /** Presses the extension's chord, Ctrl+Alt+R, and then a key. */
  async chord(key: string): Promise<void> {
    await this.page.locator(".editor-group-container.active .monaco-editor.focused").waitFor();
    await this.page.keyboard.press("Control+Alt+r");
    await this.page.keyboard.press(key);
  }

  /** Presses a chord on a line, until `reaction` follows. */
  async chordOn(line: number, key: string, reaction: () => Promise<unknown>): Promise<void> {
    await this.repeat(async () => {
      await this.goToLine(line);
      await this.chord(key);
    }, reaction);
  }

  async cursorIsOn(line: number): Promise<void> {
    await shows(this.page.locator('[id="status.editor.selection"]'), `Ln ${line},`);
  }

  /** Waits until the first editor has warning squiggles on exactly these lines. */
  async squigglesAreOn(lines: number[]): Promise<void> {
    await eventually(async () => {
      const found = await this.editor.evaluate((editor) => {
        const top = (element: Element): number => Math.round(element.getBoundingClientRect().top);
        const numbers = [...editor.querySelectorAll(".line-numbers")];
        return [...editor.querySelectorAll(".squiggly-warning")].map((squiggle) =>
          Number(numbers.find((number) => top(number) === top(squiggle))?.textContent),
        );
      });
      assert.deepEqual(
        [...new Set(found)].sort((a, b) => a - b),
        lines,
      );
    });
  }

  /**
   * Rests the mouse on something until a hover with the expected text appears and passes `check`.
   * A hover closes when what lies under it is redrawn, so it cannot be looked at afterwards.
   */
  async hoverOver(
    target: Locator,
    expected: string,
    check?: (hover: Locator) => Promise<void>,
  ): Promise<void> {
    const hover = this.hover.filter({ hasText: expected });
    await this.repeat(
      async () => {
        await this.page.mouse.move(0, 0);
        const box = await target.boundingBox();
        assert.ok(box);
        await this.page.mouse.move(box.x + box.width / 2, box.y + box.height / 2, { steps: 3 });
      },
      async () => {
        await hover.waitFor();
        await check?.(hover);
      },
    );
  }

  /** Chooses an entry of an element's context menu. */
  async menu(target: Locator, entry: string): Promise<void> {
    await this.page.keyboard.press("Escape");
    await target.click({ button: "right" });
    await this.page.getByRole("menuitem", { name: entry }).hover();
    await this.page.keyboard.press("Enter");
  }

  async showRaces(): Promise<void> {
    await this.repeat(
      () => this.run("Races: Focus on Races View"),
      () => shows(this.sideBar.locator(".title-label"), /races/i),
    );
  }

  /** Closes the panel with the terminals. */
  async hideTerminal(): Promise<void> {
    await this.repeat(
      async () => {
        if (await this.terminal.isVisible()) {
          await this.run("View: Toggle Panel Visibility");
        }
      },
      () => this.terminal.waitFor({ state: "hidden" }),
    );
  }

  async clearNotifications(): Promise<void> {
    await this.repeat(
      () => this.run("Notifications: Clear All Notifications"),
      () => lists(this.notifications, []),
    );
  }
}
