// Takes the README's picture. Run it with: scripts/test-vscode test/screenshot.ts
import path from "node:path";
import { it } from "node:test";
import { CodeServer, EXTENSION } from "./support/codeServer.ts";
import { copyExample, READ, WRITE } from "./support/example.ts";
import { shows, Workbench } from "./support/workbench.ts";

it("takes docs/images/vscode.png", async (test) => {
  const code = new CodeServer();
  test.after(() => code.stop());
  copyExample(code);
  const ui = new Workbench(
    await code.start({ settings: { "workbench.colorTheme": "Dark Modern" } }),
  );
  await ui.page.setViewportSize({ width: 1720, height: 840 });
  await ui.open("server.c");
  await ui.showRaces();
  await ui.goToLine(WRITE);
  await ui.squigglesAreOn([WRITE, READ]);
  await ui.chord("w");
  await shows(ui.panel.locator("h1"), "timeout_ms");
  await ui.page.mouse.move(0, 0);
  await ui.editor.locator(".scrollbar.visible").first().waitFor({ state: "detached" });
  await ui.page.screenshot({ path: path.join(EXTENSION, "../../docs/images/vscode.png") });
});
