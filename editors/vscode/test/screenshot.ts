// Takes the README's picture. Run it with: scripts/test-vscode test/screenshot.ts
import path from "node:path";
import { it } from "node:test";
import { CodeServer, EXTENSION } from "./support/codeServer.ts";
import { copyShop } from "./support/example.ts";
import { shows, Workbench } from "./support/workbench.ts";

it("takes docs/images/vscode.png", async (test) => {
  const code = new CodeServer("shop");
  test.after(() => code.stop());
  copyShop(code);
  const write = code.lineOf("src/store.cpp", "discount_percent_ =");
  const settings = { "workbench.colorTheme": "Dark Modern", "editor.fontSize": 13 };
  const ui = new Workbench(await code.start({ settings }));
  await ui.page.setViewportSize({ width: 1800, height: 960 });
  await ui.open("store.cpp");
  await ui.showRaces();
  await ui.run("racelens: Set Up and Record");
  await shows(ui.status, /3 races$/);
  await ui.run("View: Toggle Panel Visibility");
  await ui.expand(ui.row(`store.cpp:${write} and`));
  await ui.expand(ui.row("read by worker"));
  await ui.goToLine(write);
  await ui.chord("w");
  await shows(ui.panel.locator("h1"), "Store::discount_percent_");
  await ui.page.mouse.move(0, 0);
  await ui.editor.locator(".scrollbar.visible").first().waitFor({ state: "detached" });
  await ui.page.screenshot({ path: path.join(EXTENSION, "../../docs/images/vscode.png") });
});
