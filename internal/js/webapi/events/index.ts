import { need } from "../idl.ts";
import { AbortController, AbortSignal, whenAborted } from "./abort.ts";
import { CustomEvent, ErrorEvent, Event, MessageEvent, PromiseRejectionEvent } from "./event.ts";
import { dispatch, EventTarget, handlerAttribute } from "./target.ts";

/** Holds the listeners of the global object. */
const globalTarget = new EventTarget();

globalTarget.addEventListener("error", (event) => {
  const handler: unknown = Reflect.get(globalThis, "onerror");
  if (typeof handler !== "function" || !(event instanceof ErrorEvent)) return;
  if (handler(event.message, event.filename, event.lineno, event.colno, event.error) === true) event.preventDefault();
});
globalTarget.addEventListener("unhandledrejection", (event) => {
  const handler: unknown = Reflect.get(globalThis, "onunhandledrejection");
  if (typeof handler === "function" && handler(event) === false) event.preventDefault();
});

let announcingError = false;

/** Tells the script of an uncaught error or an unhandled rejection. Returns whether it was dealt with. */
function announce(type: "error" | "unhandledrejection", reason: unknown, promise?: unknown): boolean {
  const cancelable = true;
  if (type !== "error") return !dispatch(globalTarget, globalThis, new PromiseRejectionEvent(type, { cancelable, reason, promise }), true);
  if (announcingError) return false; // an error listener has thrown
  const event = new ErrorEvent(type, { cancelable, error: reason, message: reason instanceof Error ? reason.message : String(reason) });
  announcingError = true;
  const handled = !dispatch(globalTarget, globalThis, event, true);
  announcingError = false;
  return handled;
}

const api = {
  Event,
  EventTarget,
  CustomEvent,
  ErrorEvent,
  MessageEvent,
  PromiseRejectionEvent,
  AbortController,
  AbortSignal,
  addEventListener: globalTarget.addEventListener.bind(globalTarget),
  removeEventListener: globalTarget.removeEventListener.bind(globalTarget),
  dispatchEvent: (event: Event) => dispatch(globalTarget, globalThis, event, false),
  reportError(error: unknown): void {
    need(arguments.length, 1, "reportError");
    realm.report(error);
  },
  announce,
  dispatch,
  handlerAttribute,
  whenAborted,
};
export type Exports = typeof api;
provide(api);
