// Tells watchd which directories the app lists. An autoloader does so, and would load a new file in any of them.
import fs from "node:fs";
import { resolve, sep } from "node:path";
import { fileURLToPath } from "node:url";
import { report } from "./control.mjs";
import { isOwn } from "./host.mjs";

const reported = new Set<string>();

function pathOf(place: unknown): string | undefined {
  if (place instanceof URL && place.protocol === "file:") return fileURLToPath(place);
  return typeof place === "string" ? place : undefined;
}

function reportListed(place: unknown): void {
  const path = pathOf(place);
  if (path === undefined) return;
  const dir = resolve(path);
  if (reported.has(dir) || !isOwn(dir + sep)) return;
  reported.add(dir);
  report({ op: "listed", text: dir });
}

/** Reports the directory in front of each pattern's first wildcard. */
function reportGlobbed(patterns: unknown, options: unknown): void {
  const cwd = pathOf((options as { cwd?: unknown } | undefined)?.cwd) ?? ".";
  for (const pattern of [patterns].flat()) {
    if (typeof pattern === "string") reportListed(resolve(cwd, pattern.replace(/[^\\/]*[*?[{(].*/, "")));
  }
}

export function interceptListing(): void {
  for (const functions of [fs, fs.promises] as unknown as Record<string, (...args: unknown[]) => unknown>[]) {
    for (const name of ["readdir", "readdirSync", "opendir", "opendirSync", "glob", "globSync"].filter((known) => known in functions)) {
      functions[name] = new Proxy(functions[name], {
        apply(list, self, args: unknown[]) {
          if (name.startsWith("glob")) reportGlobbed(args[0], args[1]);
          else reportListed(args[0]);
          return list.apply(self, args);
        },
      });
    }
  }
}
