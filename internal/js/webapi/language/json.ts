// The parts of JSON.parse that are rarely needed. The parser is in json.go.

import { isObject } from "../idl.ts";

type Holder = Record<string, unknown>;
type Reviver = (this: Holder, key: string, value: unknown) => unknown;

/** Unlike an assignment, this calls no setter, and treats "__proto__" as any other key. */
export function defineValue(holder: object, key: string, value: unknown): void {
  Reflect.defineProperty(holder, key, { value, writable: true, enumerable: true, configurable: true });
}

/** Passes each value to the reviver, innermost first, and keeps what it returns. */
export function revive(root: unknown, reviver: Reviver): unknown {
  function visit(holder: Holder, key: string): unknown {
    const value = holder[key];
    if (isObject(value)) {
      for (const name of Array.isArray(value) ? Array.from(value.keys(), String) : Object.keys(value)) {
        const revived = visit(value as Holder, name);
        if (revived === undefined) Reflect.deleteProperty(value, name);
        else defineValue(value, name, revived);
      }
    }
    return reviver.call(holder, key, value);
  }
  return visit({ "": root }, "");
}
