import { lines } from "./text.js";

export const about = { title: "Comma-separated values", extensions: [".csv"] };
export const parse = (text) => lines(text).map((line) => line.split(","));
