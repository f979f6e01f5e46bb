// The witness panel. The page holds no trace text: it gets the witness as data, in a message.
import { randomUUID } from "node:crypto";
import * as vscode from "vscode";
import type { Location } from "vscode-languageclient";
import { reveal } from "../shared/editor.ts";
import { reportingErrors } from "../shared/notify.ts";
import type { Witness } from "../shared/protocol.ts";
import type { Races } from "../server/races.ts";
import type { Server } from "../server/server.ts";
import { inert } from "../shared/text.ts";
import type { FromPage, Place, ToPage } from "../webview/messages.ts";

export class WitnessPanel implements vscode.Disposable {
  readonly #root: vscode.Uri;
  readonly #server: Server;
  readonly #subscription: vscode.Disposable;
  #panel: vscode.WebviewPanel | undefined;
  #race = "";
  #kind = "race";

  constructor(root: vscode.Uri, server: Server, races: Races) {
    this.#root = root;
    this.#server = server;
    const refresh = (): Promise<void> => reportingErrors(() => this.#refresh());
    this.#subscription = vscode.Disposable.from(
      races.onDidChange(refresh),
      vscode.workspace.onDidGrantWorkspaceTrust(refresh),
    );
  }

  async show(race: string): Promise<void> {
    this.#race = race;
    this.#panel ??= this.#create();
    this.#panel.reveal();
    await this.#refresh();
  }

  /** Turns a panel that is in sight to another race. */
  async follow(race: string): Promise<void> {
    if (this.#panel?.visible) {
      this.#race = race;
      await this.#refresh();
    }
  }

  /** Opens a source line next to the panel, never over it. */
  async openBeside(location: Location, preserveFocus = false): Promise<void> {
    const { One, Two } = vscode.ViewColumn;
    const beside = this.#panel?.viewColumn === One ? Two : One;
    await reveal(location, {
      preserveFocus,
      viewColumn: this.#panel?.visible ? beside : undefined,
    });
  }

  dispose(): void {
    this.#subscription.dispose();
    this.#panel?.dispose();
  }

  #create(): vscode.WebviewPanel {
    const panel = vscode.window.createWebviewPanel(
      "racelens.witness",
      "Witness",
      vscode.ViewColumn.Beside,
      {
        enableScripts: true,
        enableForms: false,
        localResourceRoots: ["dist", "media"].map((folder) =>
          vscode.Uri.joinPath(this.#root, folder),
        ),
      },
    );
    panel.iconPath = vscode.Uri.joinPath(this.#root, "media/witness.svg");
    panel.webview.html = page(panel.webview, this.#root);
    panel.webview.onDidReceiveMessage((message: FromPage) =>
      reportingErrors(() => this.#handle(message)),
    );
    panel.onDidDispose(() => {
      this.#panel = undefined;
    });
    return panel;
  }

  async #handle(message: FromPage): Promise<void> {
    // Lines may have moved since the page was drawn.
    const witness = await this.#refresh();
    if (message.type === "fullWitness") {
      await this.#server.execute("racelens.showWitness", { race: this.#race });
    } else if (message.type === "reveal") {
      const location = witness && locate(witness, message.place);
      if (location) {
        await this.openBeside(location, !message.takeFocus);
      }
    } else if (message.type === "record") {
      await vscode.commands.executeCommand("racelens.record", { folder: witness?.race.folder });
    } else if (message.type === "confirm" || message.type === "debug") {
      await vscode.commands.executeCommand(`racelens.${message.type}`, { race: this.#race });
    }
  }

  async #refresh(): Promise<Witness | null> {
    const race = this.#race;
    if (!this.#panel) {
      return null;
    }
    if (this.#server.state.kind !== "running") {
      this.#post({ type: "notice", text: "The racelens server is not running." });
      return null;
    }
    const witness = await this.#server.request("racelens/witness", { race });
    if (race === this.#race) {
      this.#post(
        witness
          ? { type: "witness", witness, trusted: vscode.workspace.isTrusted }
          : { type: "notice", text: `This ${this.#kind} is no longer reported.` },
      );
    }
    return witness;
  }

  #post(message: ToPage): void {
    if (this.#panel && message.type === "witness") {
      this.#kind = message.witness.race.kind;
      this.#panel.title = inert(`Witness: ${message.witness.race.name}`);
    }
    void this.#panel?.webview.postMessage(message);
  }
}

function locate({ race, rows, details }: Witness, place: Place): Location | null | undefined {
  if ("access" in place) {
    return race.accesses[place.access]?.location;
  }
  if ("stack" in place) {
    return details.stacks[place.stack]?.frames[place.frame]?.location;
  }
  const steps = rows.filter((row) => row.type === "step");
  return steps.find((step) => step.recorded === place.event)?.location;
}

function page(webview: vscode.Webview, root: vscode.Uri): string {
  const nonce = randomUUID();
  const url = (file: string): string =>
    webview.asWebviewUri(vscode.Uri.joinPath(root, file)).toString();
  const policy = [
    "default-src 'none'",
    `style-src 'nonce-${nonce}'`,
    `script-src 'nonce-${nonce}'`,
    "base-uri 'none'",
    "form-action 'none'",
  ];
  return `<!DOCTYPE html>
<html lang="en">
  <head>
    <meta charset="utf-8">
    <meta http-equiv="Content-Security-Policy" content="${policy.join("; ")}">
    <meta name="viewport" content="width=device-width, initial-scale=1">
    <title>Witness</title>
    <link rel="stylesheet" nonce="${nonce}" href="${url("media/witness.css")}">
  </head>
  <body><script nonce="${nonce}" src="${url("dist/witness.js")}"></script></body>
</html>`;
}
