// Finds the server. Relative paths are never followed: they could lead into the workspace.
import fs from "node:fs";
import os from "node:os";
import path from "node:path";

const BINARY = process.platform === "win32" ? "racelens.exe" : "racelens";

export const HOW_TO_INSTALL =
  'To install it, run "cargo install --locked --path ." in the racelens source folder. ' +
  "If it is installed elsewhere, set racelens.server.path.";

export type Discovery = { binary: string } | { problem: string };

/** Tries the setting, the bundled binary, PATH and then the folder that cargo installs into. */
export function findServer(setting: string, extensionPath: string): Discovery {
  if (setting !== "") {
    return fromSetting(setting);
  }
  const binary = [
    path.join(extensionPath, "dist", "server"),
    ...(process.env.PATH ?? "").split(path.delimiter),
    path.join(process.env.CARGO_HOME ?? path.join(os.homedir(), ".cargo"), "bin"),
  ]
    .filter((folder) => path.isAbsolute(folder))
    .map((folder) => path.join(folder, BINARY))
    .find(isExecutable);
  if (binary === undefined) {
    return { problem: `The racelens server was not found. ${HOW_TO_INSTALL}` };
  }
  return { binary };
}

function fromSetting(setting: string): Discovery {
  const binary = setting.replace(/^~(?=[/\\])/, () => os.homedir());
  if (!path.isAbsolute(binary)) {
    return { problem: `racelens.server.path must be an absolute path, but it is "${setting}".` };
  }
  if (!isExecutable(binary)) {
    return { problem: `racelens.server.path is "${setting}", which is not an executable file.` };
  }
  return { binary };
}

function isExecutable(file: string): boolean {
  try {
    fs.accessSync(file, fs.constants.X_OK);
    return fs.statSync(file).isFile();
  } catch {
    return false;
  }
}
