// Requests to watchd. Both the main thread and the loader's thread use this.
import { request, type IncomingMessage, type OutgoingHttpHeaders } from "node:http";
import { text } from "node:stream/consumers";
import type { Host } from "./protocol.mjs";

export function send(host: Host, path: string, method: string, headers: OutgoingHttpHeaders, body?: string): Promise<IncomingMessage> {
  return new Promise((resolve, reject) => {
    const options = { host: "127.0.0.1", port: host.port, path, method, agent: false, headers: { ...headers, "watchd-secret": host.secret } };
    request(options, resolve).on("error", reject).end(body);
  });
}

/** Asks a question, and returns the answer as JSON text. */
export async function ask(host: Host, path: string, question: unknown): Promise<string> {
  const response = await send(host, path, "POST", {}, JSON.stringify(question));
  const answer = await text(response);
  if (response.statusCode !== 200) {
    // The answer is a message and its place, in the form of a stack.
    throw Object.assign(new SyntaxError(answer.split("\n")[0]), { stack: `SyntaxError: ${answer}` });
  }
  return answer;
}

/** Whether a file belongs to the project, and not to a package. */
export function isOwn(path: string): boolean {
  return !/[\\/]node_modules[\\/]/.test(path);
}
