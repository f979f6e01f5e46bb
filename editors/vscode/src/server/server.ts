// The server's life: starting, restarting and stopping it, and what it last said of itself.
import * as vscode from "vscode";
import { State, type LanguageClient } from "vscode-languageclient/node";
import { createClient } from "./client.ts";
import { findServer, HOW_TO_INSTALL, type Discovery } from "./discovery.ts";
import type { RecordingParams, Requests, Status, Target } from "../shared/protocol.ts";

const STOP_TIMEOUT_MS = 10_000;

export type ServerState =
  | { kind: "starting" }
  | { kind: "missing"; problem: string }
  | { kind: "stopped" }
  | { kind: "running"; status: Status };

export class Server {
  state: ServerState = { kind: "starting" };
  readonly #changed = new vscode.EventEmitter<ServerState>();
  readonly onDidChange = this.#changed.event;
  readonly #extensionPath: string;
  readonly #log: vscode.LogOutputChannel;
  #client: LanguageClient | undefined;
  /** Starts and stops run one after another, so that there are never two servers. */
  #transition = Promise.resolve();

  constructor(extensionPath: string, log: vscode.LogOutputChannel) {
    this.#extensionPath = extensionPath;
    this.#log = log;
  }

  restart(): Promise<void> {
    this.#transition = this.#transition.then(() => this.#stop()).then(() => this.#start());
    return this.#transition;
  }

  stop(): Promise<void> {
    this.#transition = this.#transition.then(() => this.#stop());
    return this.#transition;
  }

  async request<Method extends keyof Requests>(
    method: Method,
    params: Requests[Method]["params"],
  ): Promise<Requests[Method]["result"]> {
    await this.#transition;
    if (!this.#client?.isRunning()) {
      throw new Error("The racelens server is not running.");
    }
    return this.#client.sendRequest(method, params);
  }

  execute(command: string, ...args: (Target | string)[]): Promise<unknown> {
    return this.request("workspace/executeCommand", { command, arguments: args });
  }

  async sendSettings(): Promise<void> {
    if (this.#client?.isRunning()) {
      await this.#client.sendNotification("workspace/didChangeConfiguration", {
        settings: { racelens: vscode.workspace.getConfiguration("racelens") },
      });
    }
  }

  async reportRecording(params: RecordingParams): Promise<void> {
    await this.#transition;
    if (this.#client?.isRunning()) {
      await this.#client.sendNotification("racelens/recording", params);
    }
  }

  get status(): Status | undefined {
    return this.state.kind === "running" ? this.state.status : undefined;
  }

  find(): Discovery {
    const setting = vscode.workspace.getConfiguration("racelens").get<unknown>("server.path");
    return findServer(typeof setting === "string" ? setting : "", this.#extensionPath);
  }

  async #start(): Promise<void> {
    const found = this.find();
    if ("problem" in found) {
      this.#log.warn(found.problem);
      this.#set({ kind: "missing", problem: found.problem });
      return;
    }
    this.#log.info(`Starting ${found.binary}`);
    this.#set({ kind: "starting" });
    const client = createClient(found.binary, this.#log);
    this.#client = client;
    const update = (state: ServerState): void => {
      if (client === this.#client) {
        this.#set(state);
      }
    };
    const onStatus = (status: Status): void => {
      // The two are installed apart, and an older server leaves out much of what the views show.
      const problem = `${found.binary} is older than this extension. ${HOW_TO_INSTALL}`;
      update("deadlocks" in status ? { kind: "running", status } : { kind: "missing", problem });
    };
    client.onNotification("racelens/status", onStatus);
    // The client also starts the server again by itself after a crash.
    client.onDidChangeState(({ newState }) => {
      if (newState === State.Running) {
        client.sendRequest<Status>("racelens/status").then(onStatus, (error: unknown) => {
          this.#log.error("The server did not give its status.", error);
        });
      } else {
        update({ kind: newState === State.Starting ? "starting" : "stopped" });
      }
    });
    try {
      await client.start();
    } catch (error) {
      this.#log.error(`${found.binary} did not start.`, error);
      update({ kind: "stopped" });
    }
  }

  async #stop(): Promise<void> {
    const client = this.#client;
    this.#client = undefined;
    try {
      await client?.dispose(STOP_TIMEOUT_MS);
    } catch (error) {
      this.#log.warn("The server did not stop in an orderly way.", error);
    }
  }

  #set(state: ServerState): void {
    this.state = state;
    this.#changed.fire(state);
  }
}
