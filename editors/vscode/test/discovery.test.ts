// Which binary runs, in an untrusted workspace that tries to choose it.
import assert from "node:assert/strict";
import { execFileSync } from "node:child_process";
import fs from "node:fs";
import path from "node:path";
import { after, before, describe, it } from "node:test";
import { CodeServer, EXTENSION, SERVER } from "./support/codeServer.ts";
import { copyExample } from "./support/example.ts";
import { eventually } from "./support/wait.ts";
import { shows, Workbench } from "./support/workbench.ts";

describe("finding the server", () => {
  const code = new CodeServer();
  const starts = code.write("../starts", "");
  let ui: Workbench;

  /** Writes a server that notes its name and process id before it runs the real one. */
  function wrapper(name: string, file: string): string {
    return code.write(
      file,
      `#!/bin/sh\necho "${name} $$" >>'${starts}'\nexec '${SERVER}' "$@"\n`,
      0o755,
    );
  }

  function started(): { name: string; pid: number }[] {
    return [...code.read(starts).matchAll(/(\w+) (\d+)/g)].map(([, name = "", pid]) => ({
      name,
      pid: Number(pid),
    }));
  }

  /** Waits until an action has started the named server, and that server has found the race. */
  async function runs(name: string, action: () => unknown): Promise<void> {
    const earlier = started().length;
    const hasStarted = (): boolean => started().slice(earlier).at(-1)?.name === name;
    await ui.repeat(
      async () => hasStarted() || (await action()),
      () =>
        eventually(() => {
          assert.ok(hasStarted(), `${name} has not started`);
        }),
    );
    await shows(ui.status, /racelens: 1 race$/);
  }

  const restart = (): Promise<void> => ui.run("racelens: Restart Server");

  before(async () => {
    copyExample(code);
    code.write("extra.std", "T1|w(extra)|1\nT2|w(extra)|2\n");
    const settings = {
      "racelens.server.path": wrapper("workspace", "racelens"),
      "racelens.traces": ["extra.std"],
    };
    code.write(".vscode/settings.json", JSON.stringify(settings));
    wrapper("path", "../tools/racelens");

    const vsix = path.join(code.home, "bundled.vsix");
    const args = ["package.js", "--server", wrapper("bundled", "../bundled"), "--out", vsix];
    execFileSync(process.execPath, args, { cwd: EXTENSION, stdio: "pipe" });
    ui = new Workbench(
      await code.start({ vsix, restricted: true, path: [".", "", path.join(code.home, "tools")] }),
    );
    await ui.showRaces();
  });
  after(() => code.stop());

  it("prefers the bundled binary to PATH, and ignores the workspace's settings", async () => {
    await shows(ui.page.locator(".statusbar"), "Restricted Mode");
    await shows(ui.status, /racelens: 1 race$/);
    assert.deepEqual(
      started().map(({ name }) => name),
      ["bundled"],
    );
  });

  it("neither sets the project up nor runs it", async () => {
    code.write("Makefile", "all:\n\ttouch ran\n");
    const explore = "Record and Explore (Runs the Program Several Times)";
    for (const command of ["Record and Analyse", "Set Up and Record", explore]) {
      await ui.repeat(
        () => ui.run(`racelens: ${command}`),
        () => shows(ui.notifications, "needs a trusted workspace"),
      );
      await ui.clearNotifications();
    }
    await ui.open("server.c");
    for (const [key, activity] of Object.entries({ c: "Confirming", d: "Debugging" })) {
      await ui.chordOn(1, key, () =>
        shows(ui.notifications, `${activity} runs the workspace's own`),
      );
    }
    await ui.clearNotifications();
    assert.equal(started().length, 1);
    assert.ok(!code.has("racelens.toml") && !code.has("ran"));
  });

  it("prefers the user's setting, as soon as it is set", async () => {
    wrapper("setting", "../my server");
    await runs("setting", () => {
      code.setMachineSettings({ "racelens.server.path": "~/my server" });
    });
  });

  it("says what is wrong with a setting, and never takes it as relative to the workspace", async () => {
    code.setMachineSettings({ "racelens.server.path": "./racelens" });
    await shows(ui.notifications, 'must be an absolute path, but it is "./racelens"');
    code.setMachineSettings({ "racelens.server.path": "~/gone" });
    await shows(ui.notifications, '"~/gone", which is not an executable file');
    await ui.clearNotifications();
  });

  it("falls back on PATH, without its relative entries", async () => {
    const bundled = fs.globSync(path.join(code.data, "extensions/racelens.*/dist/server/racelens"));
    assert.equal(bundled.length, 1);
    fs.rmSync(bundled.join());
    await runs("path", () => {
      code.setMachineSettings({});
    });
  });

  it("says how to install the server, and then finds it where cargo puts it", async () => {
    fs.rmSync(path.join(code.home, "tools/racelens"));
    await ui.repeat(restart, () => shows(ui.notifications, "cargo install --locked --path ."));
    await shows(ui.sideBar, "cargo install --locked --path .");
    wrapper("cargo", "../.cargo/bin/racelens");
    await runs("cargo", () => ui.sideBar.getByRole("button", { name: "Look Again" }).click());
  });

  it("starts the server again after a crash", async () => {
    const running = started().at(-1);
    assert.ok(running);
    await runs(
      "cargo",
      () => fs.existsSync(`/proc/${running.pid}`) && process.kill(running.pid, "SIGKILL"),
    );
  });

  it("shows that a server which cannot start has stopped", async () => {
    code.write("../.cargo/bin/racelens", "#!/bin/sh\nexit 1\n", 0o755);
    await ui.repeat(restart, () => shows(ui.status, "racelens stopped"));
    await shows(ui.sideBar, "The racelens server has stopped");
    wrapper("cargo", "../.cargo/bin/racelens");
    await runs("cargo", restart);
  });

  it("has never run the workspace's binary, and leaves only one server running", async () => {
    assert.ok(started().every(({ name }) => name !== "workspace"));
    await eventually(() => {
      assert.equal(started().filter(({ pid }) => fs.existsSync(`/proc/${pid}`)).length, 1);
    });
  });
});
