// Tells watchd which directories the app lists. An autoloader does so, and would load a new file in any of them.
import fs from "node:fs";
import { resolve, sep } from "node:path";
import { fileURLToPath } from "node:url";
import { report } from "./control.mjs";
import { isOwn } from "./host.mjs";

const reported = new Set<string>();

function reportListed(place: unknown): void {
  const isFileURL = place instanceof URL && place.protocol === "file:";
  if (!isFileURL && typeof place !== "string") return;
  const dir = resolve(isFileURL ? fileURLToPath(place) : String(place));
  if (reported.has(dir) || !isOwn(dir + sep)) return;
  reported.add(dir);
  report({ op: "listed", text: dir });
}

export function interceptListing(): void {
  for (const functions of [fs, fs.promises] as unknown as Record<string, (...args: unknown[]) => unknown>[]) {
    for (const name of ["readdir", "readdirSync", "opendir", "opendirSync"].filter((known) => known in functions)) {
      functions[name] = new Proxy(functions[name], {
        apply(list, self, args: unknown[]) {
          reportListed(args[0]);
          return list.apply(self, args);
        },
      });
    }
  }
}
