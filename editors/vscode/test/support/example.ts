import assert from "node:assert/strict";
import fs from "node:fs";
import path from "node:path";
import { EXTENSION, type CodeServer } from "./codeServer.ts";
import { eventually } from "./wait.ts";
import { visible, type Workbench } from "./workbench.ts";

const EXAMPLE = path.join(EXTENSION, "../../examples/reload");
const source = fs.readFileSync(path.join(EXAMPLE, "server.c"), "utf8").split("\n");

export const TRACE = ".racelens/server.std";
export const WRITE = lineOf("timeout_ms = new_timeout_ms;");
export const READ = lineOf("int budget_ms = timeout_ms;");

export function copyExample(to: CodeServer): void {
  fs.cpSync(EXAMPLE, to.workspace, { recursive: true });
}

/** Copies the CMake example, without anything that trying it out may have left there. */
export function copyShop(to: CodeServer): void {
  for (const part of ["CMakeLists.txt", "include", "src"]) {
    const from = path.join(EXAMPLE, "../shop", part);
    fs.cpSync(from, path.join(to.workspace, part), { recursive: true });
  }
}

/** A file of the checkout's tests/ folder. */
export function sample(name: string): string {
  return fs.readFileSync(path.join(EXTENSION, "../../tests", name), "utf8");
}

/** Copies a file of tests/lsp/programs as app.c, with a command that builds and runs it. */
export function copyProgram(name: string, to: CodeServer): void {
  to.write("app.c", sample(`lsp/programs/${name}`));
  const record = "gcc -g -fsanitize=thread -pthread app.c -o app && ./app";
  to.write("racelens.toml", `record = "${record}"\ndeadlocks = true\n`);
}

/** Repeats an action until it has started a recording, which may already be over. */
export async function startRecording(
  code: CodeServer,
  ui: Workbench,
  action: () => Promise<unknown>,
): Promise<void> {
  const outcome = path.join(code.workspace, ".racelens/.outcome.json");
  const written = (): number | undefined =>
    fs.statSync(outcome, { throwIfNoEntry: false })?.mtimeMs;
  const before = written();
  const hasStarted = async (): Promise<boolean> =>
    /: (recording|exploring)$/.test(visible((await ui.status.allInnerTexts()).join())) ||
    written() !== before;
  await ui.repeat(
    async () => (await hasStarted()) || action(),
    () =>
      eventually(async () => {
        assert.ok(await hasStarted(), "no recording has started");
      }),
  );
}

export function lineOf(text: string): number {
  const index = source.findIndex((line) => line.includes(text));
  assert.ok(index >= 0, `the example has no line with ${text}`);
  return index + 1;
}
