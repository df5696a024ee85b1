let checked = 0;

export function check(line) {
  checked++;
  return line.length > 20 ? `line ${checked} is longer than 20` : "";
}
