import type { EventTarget as Target } from "../events/target.ts";
import { brand, exception, internal, isObject, need, refuseScripts } from "../idl.ts";

const EventTarget: typeof Target = realm.load("events").EventTarget;
const { MessageEvent, dispatch, handlerAttribute } = realm.load("events");

/** One end of a channel. It outlives a port that is transferred. */
interface End {
  port: MessagePort;
  other?: End;
  inbox: { data: unknown; ports: object[] }[];
  started?: boolean;
}

/** Each message gets a turn of the event loop. */
function schedule(end: End): void {
  realm.load("timers").setTimeout(() => {
    const message = end.started && end.inbox.shift();
    if (message) dispatch(end.port, end.port, new MessageEvent("message", message), true);
  }, 0);
}

let entangle: (a: MessagePort, b: MessagePort) => void;
let movePort: (port: MessagePort) => MessagePort;

class MessagePort extends EventTarget {
  #end: End = { port: this, inbox: [] };

  constructor(key?: unknown) {
    refuseScripts(key);
    super();
  }

  postMessage(message: unknown, options?: Iterable<object> | { transfer?: Iterable<object> }): void {
    need(arguments.length, 1, "postMessage");
    const transfer = [...(isObject(options) && Symbol.iterator in options ? options : (options?.transfer ?? []))];
    if (transfer.includes(this)) throw exception("DataCloneError", "a port cannot be sent through itself");
    const [data, moved] = realm.load("clone").cloneWithTransfer(message, transfer);
    const { other } = this.#end;
    other?.inbox.push({ data, ports: moved.filter((item) => item instanceof MessagePort) });
    if (other?.started) schedule(other);
  }
  start(): void {
    const end = this.#end;
    if (!end.started) end.inbox.forEach(() => schedule(end));
    end.started = true;
  }
  close(): void {
    const end = this.#end;
    if (end.other) end.other.other = undefined;
    end.other = undefined;
    end.inbox = [];
  }

  static {
    entangle = (a, b) => {
      a.#end.other = b.#end;
      b.#end.other = a.#end;
    };
    movePort = (old) => {
      const port = new MessagePort(internal);
      port.#end = Object.assign(old.#end, { port, started: false });
      old.#end = { port: old, inbox: [] };
      return port;
    };
  }
}
brand(MessagePort, "MessagePort");
handlerAttribute(MessagePort, "message", (port) => port.start());
handlerAttribute(MessagePort, "messageerror");

class MessageChannel {
  #port1 = new MessagePort(internal);
  #port2 = new MessagePort(internal);

  constructor() {
    entangle(this.#port1, this.#port2);
  }
  get port1(): MessagePort {
    return this.#port1;
  }
  get port2(): MessagePort {
    return this.#port2;
  }
}
brand(MessageChannel, "MessageChannel", "port1 port2");

const api = { MessageChannel, MessagePort, movePort };
export type Exports = typeof api;
provide(api);
