// Renders an error, for the overlay and the dashboard.

import { button, h, type Child } from "./dom.ts";
import type { Place, Problem } from "./protocol.ts";

export type Open = (place: Place) => void;

const placePattern = /((?:[A-Z]:)?[^\s():"'`]+\.[a-z]\w*):(\d+)(?::(\d+))?/g;

/** Matches the syntax that JavaScript, Go and similar languages share. Each group is named after its CSS class. */
const tokenPattern = new RegExp(
  [
    /(?<comment>\/\/.*|\/\*.*?\*\/)/,
    /(?<string>"(?:[^"\\]|\\.)*"|'(?:[^'\\]|\\.)*'|`[^`]*`)/,
    /\b(?<keyword>async|await|case|class|const|default|else|export|for|from|func|function|if|import|let|new|package|return|throw|type|var)\b/,
    /\b(?<number>\d[\d_.]*|true|false|null|nil|undefined)\b/,
  ]
    .map((part) => part.source)
    .join("|"),
  "g",
);

/** Splits text into what a pattern matches, rendered, and the plain text between. */
function decorate(text: string, pattern: RegExp, render: (match: RegExpExecArray) => Node): Child[] {
  const parts: Child[] = [];
  let end = 0;
  for (const match of text.matchAll(pattern)) {
    parts.push(text.slice(end, match.index), render(match));
    end = match.index + match[0].length;
  }
  return [...parts, text.slice(end)];
}

function colour(code: string): Child[] {
  return decorate(code, tokenPattern, ({ 0: text, groups = {} }) => h("span", { class: Object.keys(groups).find((kind) => groups[kind]) ?? "" }, text));
}

function link(text: string, place: Place, open: Open): HTMLElement {
  return button({ class: "place", title: "Open in the editor" }, () => open(place), text);
}

function markColumn(code: string, column: number): Child[] {
  const before = Array.from(code).slice(0, column - 1).join("");
  const rest = code.slice(before.length);
  const word = /^(?:[\p{L}\d_$]+|"[^"]*"|'[^']*'|.)/u.exec(rest)?.[0] ?? "";
  return [...colour(before), h("mark", {}, word || " "), ...colour(rest.slice(word.length))];
}

/** Scrolls a long line sideways until its error shows. */
function revealMark(frame: HTMLElement): void {
  const beyond = (frame.querySelector("mark")?.getBoundingClientRect().right ?? 0) - frame.getBoundingClientRect().right;
  if (beyond > 0) frame.scrollLeft = beyond + frame.clientWidth / 4;
}

function renderFrame({ frame = [], frameLine = 1, line, column }: Problem): HTMLElement {
  const rows = frame.map((code, index) => {
    const here = frameLine + index === line;
    const parts = here && column > 0 ? markColumn(code, column) : colour(code);
    return h("span", { class: here ? "row here" : "row" }, h("span", { class: "gutter" }, String(frameLine + index)), ...parts);
  });
  const element = h("pre", { class: "frame" }, h("code", {}, ...rows));
  requestAnimationFrame(() => revealMark(element));
  return element;
}

export function renderProblem(problem: Problem, open: Open): HTMLElement {
  const { file, line, column, message, frame, detail } = problem;
  const stack = decorate((detail ?? "").replace(/^ {4}at /gm, "at "), placePattern, ([text, name, row, at]) =>
    link(text, { file: name, line: Number(row), column: Number(at ?? 1) }, open),
  );
  return h(
    "article",
    { class: "problem" },
    h("p", { class: "message" }, message),
    file !== "" && link([file, line, line && column].filter(Boolean).join(":"), { file, line, column }, open),
    frame && renderFrame(problem),
    Boolean(detail) && h("pre", { class: "detail" }, ...stack),
  );
}
