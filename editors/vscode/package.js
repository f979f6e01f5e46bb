// Builds the .vsix. Usage: npm run package [-- [--server BINARY] [--out FILE]]
// With --server, the package carries that binary and is marked as being for this platform.
import { createVSIX } from "@vscode/vsce";
import { build } from "esbuild";
import fs from "node:fs/promises";
import path from "node:path";
import process from "node:process";
import { parseArgs } from "node:util";

const { values } = parseArgs({ options: { server: { type: "string" }, out: { type: "string" } } });
// npm runs scripts in the package's folder, but arguments are relative to where it was called.
const caller = process.env.INIT_CWD ?? process.cwd();

await fs.rm("dist", { recursive: true, force: true });
const extension = await build({
  entryPoints: ["src/extension.ts"],
  outfile: "dist/extension.cjs",
  platform: "node",
  target: "node20",
  external: ["vscode"],
  bundle: true,
  minify: true,
  metafile: true,
});
await build({
  entryPoints: ["src/webview/main.ts"],
  outfile: "dist/witness.js",
  target: "es2022",
  bundle: true,
});
await fs.writeFile("dist/LICENSES.txt", await licenses(Object.keys(extension.metafile.inputs)));

if (values.server !== undefined) {
  const name = process.platform === "win32" ? "racelens.exe" : "racelens";
  await fs.cp(path.resolve(caller, values.server), `dist/server/${name}`, { dereference: true });
}

await createVSIX({
  packagePath: values.out === undefined ? "racelens.vsix" : path.resolve(caller, values.out),
  target: values.server === undefined ? undefined : `${process.platform}-${process.arch}`,
  dependencies: false,
  allowMissingRepository: true,
  skipLicense: true,
});

/**
 * The licence texts of racelens and of every package that went into the bundle.
 * @param {string[]} inputs the bundled files
 * @returns {Promise<string>}
 */
async function licenses(inputs) {
  const packages = inputs.flatMap(
    (file) => /^.*node_modules\/(@[^/]+\/)?[^/]+/.exec(file)?.[0] ?? [],
  );
  let text = "";
  for (const folder of ["../..", ...new Set(packages)]) {
    const owner = folder === "../.." ? "racelens" : path.basename(folder);
    for (const file of (await fs.readdir(folder)).filter((name) => /^licen[cs]e/i.test(name))) {
      text += `=== ${owner}: ${file} ===\n\n${await fs.readFile(path.join(folder, file), "utf8")}\n`;
    }
  }
  return text;
}
