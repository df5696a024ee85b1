// The connection to watchd: one JSON object a line, in each direction.
import { connect } from "node:net";
import { createInterface } from "node:readline";
import { inspect } from "node:util";
import { withoutMarks } from "./program.mjs";
import type { Command, Host, Message, Thrown } from "./protocol.mjs";

export const host = JSON.parse(process.env.WATCHD_CONTROL ?? "") as Host;
delete process.env.WATCHD_CONTROL;

export const socket = connect({ host: "127.0.0.1", port: host.port, noDelay: true });
socket.on("error", () => process.exit(1)); // watchd has gone
socket.write(`GET /control HTTP/1.1\r\nHost: watchd\r\nWatchd-Secret: ${host.secret}\r\n\r\n`);

export function onCommand(handle: (command: Command) => void): void {
  createInterface({ input: socket }).on("line", (line) => handle(JSON.parse(line) as Command));
}

export function report(message: Message): void {
  socket.write(`${JSON.stringify(message)}\n`);
}

const here = new URL(".", import.meta.url).pathname.split("/").slice(-3).join("/");

/** Drops the frames of Node.js and of this runner. */
export function tidy(stack: string): string {
  const isNoise = (line: string) => /^\s+at (.*[ (])?node:/.test(line) || line.replaceAll("\\", "/").includes(here);
  return withoutMarks(stack).split("\n").map((line) => (isNoise(line) ? (line.endsWith(" {") ? "{" : "") : line)).filter(Boolean).join("\n");
}

export function describe(thrown: unknown, prefix = ""): Thrown {
  if (thrown instanceof Error) {
    return { text: withoutMarks(`${prefix}${thrown.name}: ${thrown.message}`), stack: tidy(thrown.stack ?? "") };
  }
  return { text: prefix + inspect(thrown), stack: "" };
}

export function reportUncaught(thrown: unknown, prefix?: string): void {
  report({ op: "uncaught", ...describe(thrown, prefix) });
}
