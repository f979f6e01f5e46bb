// Record and Analyse, from the source of a program to its squiggles.
import assert from "node:assert/strict";
import fs from "node:fs";
import path from "node:path";
import { describe, it } from "node:test";
import { CodeServer } from "./support/codeServer.ts";
import { shows, Workbench } from "./support/workbench.ts";

const PROGRAM = `#include <pthread.h>
int hits;
static void *count(void *unused) {
    hits++;
    return unused;
}
int main(void) {
    pthread_t thread;
    pthread_create(&thread, 0, count, 0);
    count(0);
    return pthread_join(thread, 0);
}
`;

async function inProject(
  restricted: boolean,
  test: (ui: Workbench, built: () => boolean) => Promise<void>,
): Promise<void> {
  const code = new CodeServer();
  code.write("app.c", PROGRAM);
  code.write(
    "racelens.toml",
    'record = "gcc -g -fsanitize=thread -pthread app.c -o app && ./app"\n',
  );
  try {
    const ui = new Workbench(await code.start({ restricted }));
    await test(ui, () => fs.existsSync(path.join(code.workspace, "app")));
  } finally {
    await code.stop();
  }
}

describe("Record and Analyse", () => {
  it("runs the workspace's command when asked, and shows the races with their stacks", () =>
    inProject(false, async (ui, built) => {
      await ui.open("app.c");
      await ui.showRaces();
      await shows(ui.sideBar, "Put a trace in the .racelens folder");
      assert.ok(!built());
      await ui.run("racelens: Record and Analyse");
      await shows(ui.status, "1 race, complete");
      await ui.squigglesAreOn([4]);
      await ui.hoverOver(ui.editor.locator(".squiggly-warning").first(), "#1 main");
    }));

  it("runs nothing in Restricted Mode", () =>
    inProject(true, async (ui, built) => {
      await ui.run("racelens: Record and Analyse");
      await shows(ui.notifications, "needs a trusted workspace");
      assert.ok(!built());
    }));
});
