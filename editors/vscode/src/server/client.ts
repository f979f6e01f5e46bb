// Configures the language client, so that what the server sends is shown as plain text.
import os from "node:os";
import * as vscode from "vscode";
import {
  CancellationStrategy,
  LanguageClient,
  Message,
  RevealOutputChannelOn,
  type Middleware,
} from "vscode-languageclient/node";
import { inert } from "../shared/text.ts";

/** The server's commands, as used by its lenses and actions, that have a richer form here. */
const RICHER_COMMANDS = new Map([
  ["racelens.goToPartner", "racelens.goToRacingAccess"],
  ["racelens.showWitness", "racelens.openWitness"],
]);

const middleware: Middleware = {
  executeCommand(command, args: unknown[], next): unknown {
    const richer = RICHER_COMMANDS.get(command);
    return richer === undefined
      ? next(command, args)
      : vscode.commands.executeCommand(richer, ...args);
  },
  async provideCodeLenses(document, token, next) {
    const lenses = await next(document, token);
    for (const { command } of lenses ?? []) {
      if (command) {
        command.title = inert(command.title);
      }
    }
    return lenses;
  },
  async provideCodeActions(document, range, context, token, next) {
    const actions = await next(document, range, context, token);
    for (const action of actions ?? []) {
      action.title = inert(action.title);
    }
    return actions;
  },
};

export function createClient(binary: string, log: vscode.LogOutputChannel): LanguageClient {
  const client = new LanguageClient(
    "racelens",
    // The default folder is the workspace, where a wrapper script could pick up a stranger's files.
    { command: binary, args: ["lsp"], options: { cwd: os.homedir() } },
    {
      // A trace can point into a file of any language.
      documentSelector: [{ scheme: "file" }],
      initializationOptions: () => vscode.workspace.getConfiguration("racelens"),
      outputChannel: log,
      revealOutputChannelOn: RevealOutputChannelOn.Never,
      markdown: { isTrusted: false, supportHtml: false, supportThemeIcons: false },
      middleware,
      connectionOptions: {
        cancellationStrategy: CancellationStrategy.Message,
        messageStrategy: { handleMessage: (message, next) => next(withInertText(message)) },
      },
    },
  );
  client.registerFeature({
    fillClientCapabilities(capabilities) {
      capabilities.experimental = {
        racelensStatus: true,
        racelensRecord: true,
        racelensConfirm: true,
      };
    },
    initialize: () => undefined,
    clear: () => undefined,
    getState: () => ({ kind: "static" }),
  });
  return client;
}

/** Messages and progress become notifications, and the client has no middleware for messages. */
function withInertText(message: Message): Message {
  if (Message.isNotification(message) || Message.isRequest(message)) {
    if (message.method.startsWith("window/showMessage")) {
      makeInert(message.params);
    } else if (message.method === "$/progress") {
      makeInert((message.params as { value?: unknown }).value);
    }
  }
  return message;
}

function makeInert(shown: unknown): void {
  const fields = (shown ?? {}) as Record<string, unknown>;
  for (const key of ["title", "message"]) {
    const text = fields[key];
    if (typeof text === "string") {
      fields[key] = inert(text);
    }
  }
}
