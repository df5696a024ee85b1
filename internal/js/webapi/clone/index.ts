import { dictionary, exception, need } from "../idl.ts";
import { read, write } from "./tape.ts";

/** Copies value, and moves the objects in transfer. Returns the copy and what those became. */
function cloneWithTransfer(value: unknown, transfer: object[]): [copy: unknown, moved: object[]] {
  const { channel } = realm.loaded;
  const movers = transfer.map((item, i) => {
    if (transfer.indexOf(item) !== i) throw exception("DataCloneError", "an object is listed twice for transfer");
    if (item instanceof ArrayBuffer && !item.detached) return () => item.transfer();
    if (channel && item instanceof channel.MessagePort) return () => channel.movePort(item);
    throw exception("DataCloneError", "only a MessagePort or an ArrayBuffer that is not detached can be transferred");
  });
  const tape = write(value, transfer);
  const moved = movers.map((move) => move());
  return [read(tape, moved), moved];
}

function structuredClone(value: unknown, options?: { transfer?: Iterable<object> }): unknown {
  need(arguments.length, 1, "structuredClone");
  return cloneWithTransfer(value, [...(dictionary(options, "the options").transfer ?? [])])[0];
}

const api = { structuredClone, cloneWithTransfer, read, write };
export type Exports = typeof api;
provide(api);
