// Gives the app's server the generation's own port, so that two generations can run at once.
import { Server as HTTPServer } from "node:http";
import { Server, type AddressInfo } from "node:net";
import { report } from "./control.mjs";

export const givenPort = Number(process.env.PORT?.split(":").at(-1));

const listen = Server.prototype.listen as (this: Server, ...args: unknown[]) => Server;

// The usual ports of metrics, debuggers and Vite's own socket. A server on one of them is never the app's main
// server.
const sidePorts = new Set([2112, 9090, 9091, 9100, 9229, 9464, 24678]);

/** Whether a server is not the app's main one. That includes the HTTP server that the package ws makes when it is given a port. */
function isSideServer(port: number): boolean {
  return sidePorts.has(port) || /[\\/]node_modules[\\/]ws[\\/]/.test(new Error().stack ?? "");
}

let standIn: Server | undefined;
let claimed = false;

/** Whether the app has begun to listen on the given port. */
export function isClaimed(): boolean {
  return claimed;
}

/** Makes one of the runner's servers listen on the given port, until the app asks for that port itself. */
export function occupy(server: Server): Promise<void> {
  return new Promise((resolve, reject) => {
    standIn = server.once("error", reject);
    listen.call(server, givenPort, "127.0.0.1", resolve);
  });
}

function vacate(): void {
  standIn?.close();
  standIn = undefined;
}

function portOf(first: unknown): number {
  return Number(typeof first === "object" && first !== null ? (first as { port?: unknown }).port : first);
}

/** With redirect, the first HTTP server that asks for a fixed port gets the given one. */
export function interceptListen(redirect: boolean): void {
  let replaced: number | undefined;
  Server.prototype.listen = function (this: Server, ...args: unknown[]) {
    let port = portOf(args[0]);
    if (redirect && !claimed && this instanceof HTTPServer && port > 0 && port !== givenPort && !isSideServer(port)) {
      replaced = port;
      report({ op: "redirected", text: String(port) });
    }
    if (port === replaced) { // also for a second address
      port = givenPort;
      args[0] = typeof args[0] === "object" ? { ...args[0], port } : port;
    }
    if (port === givenPort) {
      claimed = true;
      vacate();
    }
    this.once("listening", () => {
      if ((this.address() as AddressInfo | null)?.port === givenPort) report({ op: "started" });
    });
    return listen.apply(this, args);
  };
}
