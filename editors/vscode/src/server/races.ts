// The current list of races, fetched whenever the server says that it has changed.
import * as vscode from "vscode";
import type { Race } from "../shared/protocol.ts";
import type { Server, ServerState } from "./server.ts";

export class Races implements vscode.Disposable {
  all: Race[] = [];
  readonly #changed = new vscode.EventEmitter<void>();
  readonly onDidChange = this.#changed.event;
  readonly #subscription: vscode.Disposable;
  #revision: number | undefined;

  constructor(server: Server, log: vscode.LogOutputChannel) {
    this.#subscription = server.onDidChange((state) => {
      this.#follow(server, state).catch((error: unknown) => {
        log.error("The server did not list its races.", error);
      });
    });
  }

  async #follow(server: Server, state: ServerState): Promise<void> {
    const revision = state.kind === "running" ? state.status.revision : undefined;
    if (revision === this.#revision) {
      return;
    }
    this.#revision = revision;
    const races = revision === undefined ? [] : (await server.request("racelens/races", {})).races;
    if (revision === this.#revision) {
      this.all = races;
      this.#changed.fire();
      // For the editor's menu. A key per line would come too late for the click that moves the cursor.
      const files = new Set(
        races.flatMap((race) => race.accesses.map(({ location }) => location.uri)),
      );
      await vscode.commands.executeCommand(
        "setContext",
        "racelens.racingFiles",
        [...files].map((uri) => vscode.Uri.parse(uri)),
      );
    }
  }

  dispose(): void {
    this.#subscription.dispose();
    this.#changed.dispose();
  }
}
