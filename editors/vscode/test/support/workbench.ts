// What a user sees and does in VS Code.
import assert from "node:assert/strict";
import path from "node:path";
import type { FrameLocator, Locator, Page } from "playwright-core";
import { eventually } from "./wait.ts";

/** The wait for a reaction to the mouse or a key, after which the action is tried again. */
const RETRY = { timeout: 10_000 };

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
    this.panel = page.frameLocator("iframe.webview.ready").frameLocator("#active-frame");
  }

  /** Runs a command from the palette, by its full title. */
  async run(title: string): Promise<void> {
    await this.#quickOpen(`>${title}`, this.picks.getByText(title, { exact: true }));
  }

  async open(file: string): Promise<void> {
    await this.#quickOpen(file, this.picks.getByText(file, { exact: true }));
    await this.editor.locator(".tab.active", { hasText: file }).waitFor();
  }

  /** The first row of the Races view with this text. */
  row(text: string | RegExp): Locator {
    return this.rows.filter({ hasText: text }).first();
  }

  /** A click is lost if the Races view refreshes under it, as when an analysis ends. */
  async openRow(row: Locator, file: string): Promise<void> {
    await eventually(async () => {
      await row.click({ position: { x: 100, y: 10 }, ...RETRY });
      await this.editor.locator(".tab.active", { hasText: file }).waitFor(RETRY);
    });
  }

  async expand(row: Locator): Promise<void> {
    await eventually(async () => {
      if ((await row.getAttribute("aria-expanded", RETRY)) === "false") {
        await row.locator(".monaco-tl-twistie").click(RETRY);
      }
      await row.and(this.page.locator('[aria-expanded="true"]')).waitFor(RETRY);
    });
  }

  /** Saves a picture for a person to look at, if RACELENS_SCREENSHOTS names a folder. */
  async picture(name: string): Promise<void> {
    const folder = process.env.RACELENS_SCREENSHOTS;
    if (folder) {
      await this.page.screenshot({ path: path.join(folder, `${name}.png`) });
    }
  }

  async goToLine(line: number): Promise<void> {
    if (!(await this.editor.locator(".monaco-editor.focused").isVisible())) {
      await this.run("View: Focus First Editor Group");
    }
    await this.#quickOpen(`:${line}`, this.picks.getByText(new RegExp(`line ${line}\\b`)));
    await this.cursorIsOn(line);
  }

  async #quickOpen(text: string, entry: Locator): Promise<void> {
    const input = this.page.locator(".quick-input-widget input");
    await eventually(async () => {
      if (await input.isVisible()) {
        await input.press("Escape", RETRY);
      }
      await this.page.locator(".command-center-center").click(RETRY);
      await input.fill(text, RETRY);
      await entry.first().click(RETRY);
    });
  }

  /** VS Code drops the list of quick fixes if the focus or a diagnostic changes while it opens. */
  async quickFixes(line: number): Promise<Locator> {
    const list = this.page.locator(".action-widget:visible");
    await eventually(async () => {
      await this.page.mouse.move(0, 0);
      await this.page.keyboard.press("Escape");
      await this.goToLine(line);
      await this.run("Quick Fix...");
      await list.locator(".monaco-list-row").first().waitFor(RETRY);
    });
    return list;
  }

  /** Presses the extension's chord, Ctrl+Alt+R, and then a key. */
  async chord(key: string): Promise<void> {
    await this.page.locator(".editor-group-container.active .monaco-editor.focused").waitFor();
    await this.page.keyboard.press("Control+Alt+r");
    await this.page.keyboard.press(key);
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

  /** Rests the mouse on something until a hover with the expected text appears. */
  async hoverOver(target: Locator, expected: string): Promise<Locator> {
    await eventually(async () => {
      await this.page.mouse.move(0, 0);
      const box = await target.boundingBox(RETRY);
      assert.ok(box);
      await this.page.mouse.move(box.x + box.width / 2, box.y + box.height / 2, { steps: 3 });
      await this.hover.filter({ hasText: expected }).waitFor(RETRY);
    });
    return this.hover.filter({ hasText: expected });
  }

  /** Chooses an entry of an element's context menu. */
  async menu(target: Locator, entry: string): Promise<void> {
    const item = this.page.getByRole("menuitem", { name: entry });
    await eventually(async () => {
      await this.page.keyboard.press("Escape");
      await target.click({ button: "right", ...RETRY });
      await item.hover(RETRY);
    });
    await this.page.keyboard.press("Enter");
  }

  async showRaces(): Promise<void> {
    await this.run("Races: Focus on Races View");
  }

  async clearNotifications(): Promise<void> {
    await this.run("Notifications: Clear All Notifications");
    await lists(this.notifications, []);
  }
}
