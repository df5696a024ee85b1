import type { PageMessage, ServerEvent } from "./protocol.ts";

const firstRetryMs = 100;
const lastRetryMs = 1500;
const maxUnsent = 20;

export interface Connection {
  /** Sends now, or once the socket is open. */
  send(message: PageMessage): void;
  /** Asks for a status event. Calls made while one is on its way lead to a single further request. */
  askStatus(): void;
}

/** Keeps a websocket open. It connects to the page's own origin, so that it also works behind a proxy. */
export function connect(onEvent: (event: ServerEvent) => void, onLost: () => void): Connection {
  const Socket = WebSocket; // before the page can replace it
  const unsent: string[] = [];
  let socket: WebSocket | undefined;
  let timer = 0;
  let retryMs = firstRetryMs;
  let asked = 0;

  function open(): void {
    clearTimeout(timer);
    if (socket) return;
    const mine = new Socket(`${location.protocol.replace("http", "ws")}//${location.host}/_watchd/ws`);
    socket = mine;
    mine.addEventListener("open", () => {
      retryMs = firstRetryMs;
      asked = 0;
      for (const text of unsent.splice(0)) mine.send(text);
    });
    mine.addEventListener("message", (message: MessageEvent<string>) => {
      const event = JSON.parse(message.data) as ServerEvent;
      if (event.type === "status") {
        const again = asked > 1;
        asked = 0;
        if (again) askStatus();
      }
      onEvent(event);
    });
    mine.addEventListener("close", () => {
      if (socket !== mine) return;
      socket = undefined;
      timer = setTimeout(open, retryMs);
      retryMs = Math.min(retryMs * 2, lastRetryMs);
      onLost();
    });
  }

  const isOpen = () => socket?.readyState === Socket.OPEN;

  function send(message: PageMessage): void {
    const text = JSON.stringify(message);
    if (isOpen()) socket?.send(text);
    else if (unsent.length < maxUnsent) unsent.push(text);
  }

  function askStatus(): void {
    if (isOpen() && asked++ === 0) send({ type: "status" });
  }

  // After a sleep, a dead socket looks open until something is written to it.
  function wake(): void {
    open();
    askStatus();
  }

  addEventListener("online", wake);
  addEventListener("pageshow", (event) => event.persisted && wake());
  document.addEventListener("visibilitychange", () => document.hidden || wake());
  addEventListener("pagehide", () => {
    clearTimeout(timer);
    socket?.close(); // an open one keeps the page out of the back-forward cache
    socket = undefined;
  });
  open();
  return { send, askStatus };
}
