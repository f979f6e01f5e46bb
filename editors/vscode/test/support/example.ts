import assert from "node:assert/strict";
import fs from "node:fs";
import path from "node:path";
import { EXTENSION, type CodeServer } from "./codeServer.ts";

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

export function lineOf(text: string): number {
  const index = source.findIndex((line) => line.includes(text));
  assert.ok(index >= 0, `the example has no line with ${text}`);
  return index + 1;
}
