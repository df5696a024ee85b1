import type { Place } from "./protocol.ts";

interface SourceMap {
  sources: string[];
  sourceRoot?: string;
  mappings: string;
}

/** Maps a line and column of a script, both from 1, to their place in the source. */
export type Mapper = (line: number, column: number) => Place;

/** Names a file of this origin by its path, which is most often its path in the project. */
function name(url: URL): string {
  return url.origin === location.origin ? decodeURI(url.pathname).slice(1) || "/" : url.href;
}

/** Fetches a script's source map. Without one, places stay as they are. */
export async function mapperFor(script: URL): Promise<Mapper> {
  const same: Mapper = (line, column) => ({ file: name(script), line, column });
  // Only script files are fetched. For an inline script the URL is the page's, and requesting that could
  // repeat its side effects.
  if (script.origin !== location.origin || !/\.[cm]?[jt]sx?$/.test(script.pathname)) return same;
  try {
    const link = /\/\/# sourceMappingURL=(\S+)\s*$/.exec(await (await fetch(script)).text());
    if (!link) return same;
    const url = new URL(link[1], script);
    const map = (await (await fetch(url)).json()) as SourceMap;
    const base = url.protocol === "data:" ? script : url;
    return (line, column) => {
      const found = lookUp(map.mappings, line - 1, column - 1);
      if (!found) return same(line, column);
      return { file: name(new URL((map.sourceRoot ?? "") + map.sources[found[0]], base)), line: found[1] + 1, column: found[2] + 1 };
    };
  } catch {
    return same;
  }
}

/** Returns the source, line and column of the last segment at or before a position. All count from 0. */
function lookUp(mappings: string, line: number, column: number): number[] | undefined {
  let origin = [0, 0, 0];
  let found: number[] | undefined;
  for (const [index, segments] of mappings.split(";", line + 1).entries()) {
    let at = 0;
    for (const segment of segments.split(",")) {
      const [step = 0, ...deltas] = decode(segment);
      at += step;
      if (deltas.length < 3) continue;
      origin = origin.map((value, i) => value + deltas[i]);
      if (index === line && (at <= column || !found)) found = origin;
    }
  }
  return found;
}

const digits = "ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz0123456789+/";

/** Reads base-64 numbers of variable length, whose lowest bit is the sign. */
function decode(segment: string): number[] {
  const numbers: number[] = [];
  let value = 0;
  let shift = 0;
  for (const character of segment) {
    const digit = digits.indexOf(character);
    value |= (digit & 31) << shift;
    shift += 5;
    if (digit & 32) continue;
    numbers.push(value & 1 ? -(value >>> 1) : value >>> 1);
    value = shift = 0;
  }
  return numbers;
}
