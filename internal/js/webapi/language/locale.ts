// The default formats of the en-US locale, which stand in for every locale and all options.

const fractionDigits = 3;

const grouped = (digits: string) => digits.replace(/\B(?=(\d{3})+$)/g, ",");

/** Like ICU, this rounds the shortest decimal form of the number, and a half goes away from zero. */
function formatMagnitude(magnitude: number): string {
  if (magnitude === Infinity) return "∞";
  const [mantissa, exponent] = magnitude.toExponential().split("e");
  const digits = mantissa.replace(".", "");
  const kept = Number(exponent) + 1 + fractionDigits;
  if (kept < 0) return "0";
  const rounded = BigInt(digits.padEnd(kept, "0").slice(0, kept)) + (digits[kept] >= "5" ? 1n : 0n);
  const text = `${rounded}`.padStart(fractionDigits + 1, "0");
  const fraction = text.slice(-fractionDigits).replace(/0+$/, "");
  return grouped(text.slice(0, -fractionDigits)) + (fraction && `.${fraction}`);
}

function formatNumber(value: unknown): string {
  const number = Number.prototype.valueOf.call(value);
  if (Number.isNaN(number)) return "NaN";
  return (number < 0 || Object.is(number, -0) ? "-" : "") + formatMagnitude(Math.abs(number));
}

const formatBigInt = (value: unknown) => grouped(`${BigInt.prototype.valueOf.call(value)}`);

function day(date: Date): string {
  const year = date.getFullYear();
  return `${date.getMonth() + 1}/${date.getDate()}/${year > 0 ? year : 1 - year}`;
}

function time(date: Date): string {
  const [minutes, seconds] = [date.getMinutes(), date.getSeconds()].map((part) => `${part}`.padStart(2, "0"));
  return `${date.getHours() % 12 || 12}:${minutes}:${seconds} ${date.getHours() < 12 ? "AM" : "PM"}`;
}

function dateFormat(...parts: ((date: Date) => string)[]): (date: Date) => string {
  return (date) => (Number.isNaN(Date.prototype.getTime.call(date)) ? "Invalid Date" : parts.map((part) => part(date)).join(", "));
}

export const formats = { formatNumber, formatBigInt, formatDateTime: dateFormat(day, time), formatDate: dateFormat(day), formatTime: dateFormat(time) };
