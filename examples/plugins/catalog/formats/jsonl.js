import { lines } from "./text.js";

export const about = { title: "JSON lines", extensions: [".jsonl", ".ndjson"] };
export const parse = (text) => lines(text).map((line) => JSON.parse(line));
