// The current races and deadlocks, fetched whenever the server says that it has changed.
import * as vscode from "vscode";
import type { Group, Race, RaceList } from "../shared/protocol.ts";
import { setContext } from "../shared/editor.ts";
import type { Server } from "./server.ts";

export class Races implements vscode.Disposable {
  groups: Group[] = [];
  deadlocks: Race[] = [];
  byId = new Map<string, Race>();
  readonly #changed = new vscode.EventEmitter<void>();
  readonly onDidChange = this.#changed.event;
  readonly #subscription: vscode.Disposable;
  /** Whether the list has to be fetched again. */
  #stale = false;
  #fetching = false;

  constructor(server: Server, log: vscode.LogOutputChannel) {
    let revision: number | undefined;
    this.#subscription = server.onDidChange(() => {
      this.#stale ||= server.status?.revision !== revision;
      revision = server.status?.revision;
      this.#catchUp(server).catch((error: unknown) => {
        log.error("The server did not list its races.", error);
      });
    });
  }

  /** Asks once at a time, so that typing does not queue up a long list for every key. */
  async #catchUp(server: Server): Promise<void> {
    if (this.#fetching) {
      return;
    }
    this.#fetching = true;
    try {
      while (this.#stale) {
        this.#stale = false;
        const list = server.status && (await server.request("racelens/races", {}));
        await this.#show(list ?? { races: [], groups: [], deadlocks: [] });
      }
    } finally {
      this.#fetching = false;
    }
  }

  async #show({ races, groups, deadlocks }: RaceList): Promise<void> {
    this.groups = groups;
    this.deadlocks = deadlocks;
    const all = [...races, ...deadlocks];
    this.byId = new Map(all.map((race) => [race.id, race]));
    this.#changed.fire();
    // For the editor's menu. A key per line would come too late for the click that moves the cursor.
    const confirmable = all.filter(({ obstacle }) => obstacle === null);
    await setContext("racingFiles", filesOf(all));
    await setContext("confirmableFiles", filesOf(confirmable));
    await setContext("canConfirm", confirmable.length > 0);
  }

  dispose(): void {
    this.#subscription.dispose();
    this.#changed.dispose();
  }
}

function filesOf(races: Race[]): vscode.Uri[] {
  const uris = races.flatMap((race) => race.accesses.map(({ location }) => location.uri));
  return [...new Set(uris)].map((uri) => vscode.Uri.parse(uri));
}
