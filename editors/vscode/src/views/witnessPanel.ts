// The witness panel. The page holds no trace text: it gets the witness as data, in a message.
import { randomUUID } from "node:crypto";
import * as vscode from "vscode";
import { reveal } from "../shared/editor.ts";
import { reportingErrors } from "../shared/notify.ts";
import type { Witness } from "../shared/protocol.ts";
import type { Races } from "../server/races.ts";
import type { Server } from "../server/server.ts";
import { inert } from "../shared/text.ts";
import type { FromPage, ToPage } from "../webview/messages.ts";

export class WitnessPanel implements vscode.Disposable {
  readonly #root: vscode.Uri;
  readonly #server: Server;
  readonly #subscription: vscode.Disposable;
  #panel: vscode.WebviewPanel | undefined;
  #race = "";

  constructor(root: vscode.Uri, server: Server, races: Races) {
    this.#root = root;
    this.#server = server;
    this.#subscription = races.onDidChange(() => reportingErrors(() => this.#refresh()));
  }

  async show(race: string): Promise<void> {
    this.#race = race;
    this.#panel ??= this.#create();
    this.#panel.reveal();
    await this.#refresh();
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
      const step = witness?.rows.find(
        (row) => row.type === "step" && row.recorded === message.event,
      );
      if (step?.type === "step") {
        await reveal(step.location, {
          preserveFocus: !message.takeFocus,
          viewColumn: this.#sourceColumn(),
        });
      }
    }
  }

  /** Sources open next to the panel, never over it. */
  #sourceColumn(): vscode.ViewColumn {
    const column = this.#panel?.viewColumn ?? vscode.ViewColumn.Two;
    return column === vscode.ViewColumn.One ? vscode.ViewColumn.Two : vscode.ViewColumn.One;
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
          ? { type: "witness", witness }
          : { type: "notice", text: "This race is no longer reported." },
      );
    }
    return witness;
  }

  #post(message: ToPage): void {
    if (this.#panel && message.type === "witness") {
      this.#panel.title = inert(`Witness: ${message.witness.race.variable}`);
    }
    void this.#panel?.webview.postMessage(message);
  }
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
