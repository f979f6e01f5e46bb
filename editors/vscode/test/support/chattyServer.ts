// Puts markup into the messages that the real server sends too seldom or too briefly to be watched.
import {
  createMessageConnection,
  ResponseError,
  StreamMessageReader,
  StreamMessageWriter,
} from "vscode-jsonrpc/node";
import { MARKUP } from "./markup.ts";

const client = createMessageConnection(
  new StreamMessageReader(process.stdin),
  new StreamMessageWriter(process.stdout),
);
client.onRequest("initialize", () => ({ capabilities: {} }));
client.onRequest("workspace/executeCommand", () => new ResponseError(-32602, `error ${MARKUP}`));
client.onNotification("initialized", async () => {
  await client.sendNotification("window/showMessage", { type: 1, message: `message ${MARKUP}` });
  await client.sendRequest("window/workDoneProgress/create", { token: 1 });
  const value = { kind: "begin", title: `title ${MARKUP}`, message: `progress ${MARKUP}` };
  await client.sendNotification("$/progress", { token: 1, value });
});
client.listen();
