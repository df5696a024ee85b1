// Windows has no SIGTERM, so watchd asks the app to stop through the control connection.
import { constants } from "node:os";
import { report } from "./control.mjs";

/** Tells watchd of each signal that the app listens for. */
export function reportSignalListeners(): void {
  process.on("newListener", (name: string | symbol) => {
    if (Object.hasOwn(constants.signals, name)) report({ op: "uses", text: name as NodeJS.Signals });
  });
}

/** Does what Node.js does when the signal arrives. */
export function receiveSignal(name: NodeJS.Signals): void {
  // A listener that wants the default action removes itself, and sends the signal again. That ends the process.
  if (!process.emit(name, name)) process.exit(128 + constants.signals[name]);
}
