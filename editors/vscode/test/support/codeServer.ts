// Runs code-server and a browser in a scratch folder, and cleans up after them.
import assert from "node:assert/strict";
import { execFileSync, spawn, type ChildProcess } from "node:child_process";
import fs from "node:fs";
import os from "node:os";
import path from "node:path";
import { chromium, type Browser, type Page } from "playwright-core";
import { eventually, PATIENCE_MS } from "./wait.ts";

export const EXTENSION = path.resolve(import.meta.dirname, "../..");
export const SERVER = required("RACELENS_BIN");
const ENTRY = path.join(required("CODE_SERVER"), "out/node/entry.js");

const QUIET_SETTINGS = {
  "telemetry.telemetryLevel": "off",
  "workbench.startupEditor": "none",
  "workbench.tips.enabled": false,
  "workbench.secondarySideBar.defaultVisibility": "hidden",
  "workbench.reduceMotion": "on",
  "chat.disableAIFeatures": true,
  "extensions.autoCheckUpdates": false,
  "extensions.ignoreRecommendations": true,
  "security.workspace.trust.startupPrompt": "never",
  "git.enabled": false,
  "terminal.integrated.gpuAcceleration": "off",
  "files.autoSave": "off",
  "editor.minimap.enabled": false,
  "editor.quickSuggestions": { other: "off" },
};

export interface Options {
  vsix?: string;
  /** Folders to put on PATH, before the system's. The default has the server under test. */
  path?: string[];
  /** Whether workspaces open in Restricted Mode. */
  restricted?: boolean;
  settings?: Record<string, unknown>;
}

export class CodeServer {
  readonly home = fs.realpathSync(fs.mkdtempSync(path.join(os.tmpdir(), "racelens-")));
  readonly workspace: string;
  readonly data = path.join(this.home, ".local/share/code-server");
  #process: ChildProcess | undefined;
  #browser: Browser | undefined;

  constructor(name = "project") {
    this.workspace = path.join(this.home, name);
    fs.mkdirSync(this.workspace);
    process.once("exit", () => {
      this.#cleanUp();
    });
    for (const signal of ["SIGINT", "SIGTERM", "SIGHUP"]) {
      process.once(signal, () => process.exit(1));
    }
  }

  /** Writes a file, relative to the workspace, in one step. */
  write(file: string, content: string, mode = 0o644): string {
    const target = path.resolve(this.workspace, file);
    const draft = path.join(this.home, "draft");
    fs.mkdirSync(path.dirname(target), { recursive: true });
    fs.writeFileSync(draft, content, { mode });
    fs.renameSync(draft, target);
    return target;
  }

  read(file: string): string {
    return fs.readFileSync(path.resolve(this.workspace, file), "utf8");
  }

  has(file: string): boolean {
    return fs.existsSync(path.resolve(this.workspace, file));
  }

  /** The number of the first line of a file that contains the text. */
  lineOf(file: string, text: string): number {
    const lines = this.read(file).split("\n");
    const index = lines.findIndex((line) => line.includes(text));
    assert.ok(index >= 0, `${file} has no line with ${text}`);
    return index + 1;
  }

  /** Sets what a user would under "Remote" in Settings. */
  setMachineSettings(settings: Record<string, unknown>): void {
    this.write(path.join(this.data, "Machine/settings.json"), JSON.stringify(settings));
  }

  /** Installs the packaged extension, and opens the workspace. */
  async start(options: Options = {}): Promise<Page> {
    const bin = path.join(this.home, "bin");
    fs.mkdirSync(bin);
    fs.symlinkSync(SERVER, path.join(bin, "racelens"));
    const system = ["/usr/bin", "/bin"];
    const env = {
      HOME: this.home,
      TMPDIR: this.home,
      PATH: [...(options.path ?? [bin]), ...system].join(path.delimiter),
      EXTENSIONS_GALLERY: "{}",
      // Keeps VS Code from replacing PATH with that of a login shell.
      VSCODE_CLI: "1",
    };
    this.write(
      path.join(this.data, "User/settings.json"),
      JSON.stringify({ ...QUIET_SETTINGS, ...options.settings }),
    );
    this.setMachineSettings({});
    const vsix = options.vsix ?? path.join(EXTENSION, "racelens.vsix");
    execFileSync(process.execPath, [ENTRY, "--install-extension", vsix], { env, stdio: "pipe" });

    const flags = [
      "telemetry",
      "update-check",
      "proxy",
      ...(options.restricted ? [] : ["workspace-trust"]),
    ];
    const args = [
      "--bind-addr=127.0.0.1:0",
      "--auth=none",
      ...flags.map((flag) => `--disable-${flag}`),
    ];
    // Its own process group, because its file watcher can outlive it.
    const server = spawn(process.execPath, [ENTRY, ...args], {
      env,
      cwd: this.workspace,
      detached: true,
    });
    this.#process = server;
    let output = "";
    for (const stream of [server.stdout, server.stderr]) {
      stream.on("data", (chunk: Buffer) => (output += chunk.toString()));
    }
    const address = await eventually(() => {
      const found = /listening on (http:\/\/127\.0\.0\.1:\d+)\//.exec(output)?.[1];
      assert.ok(found, `code-server did not start:\n${output}`);
      return found;
    });

    this.#browser = await chromium.launch({
      executablePath: required("CHROMIUM"),
      args: [
        "--disable-background-networking",
        "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1",
      ],
      timeout: PATIENCE_MS,
    });
    const page = await this.#browser.newPage({ viewport: { width: 1500, height: 860 } });
    page.setDefaultTimeout(PATIENCE_MS);
    await page.goto(`${address}/?folder=${encodeURIComponent(this.workspace)}`);
    await page.getByRole("tab", { name: /^Races/ }).waitFor();
    return page;
  }

  async stop(): Promise<void> {
    try {
      await this.#browser?.close();
    } finally {
      this.#cleanUp();
    }
  }

  #cleanUp(): void {
    const group = this.#process?.pid;
    this.#process = undefined;
    if (group !== undefined) {
      try {
        process.kill(-group, "SIGKILL");
      } catch (error) {
        assert.equal((error as NodeJS.ErrnoException).code, "ESRCH");
      }
    }
    fs.rmSync(this.home, { recursive: true, force: true, maxRetries: 10 });
  }
}

function required(name: string): string {
  const value = process.env[name];
  assert.ok(value, `${name} is not set: run these tests through scripts/test-vscode`);
  return value;
}
