// Numbers and names as text.

/** A number with its sign, which is a proper minus if it is negative. */
export function signed(value, digits) {
  const size = Math.abs(value).toFixed(digits);
  return (value < 0 && Number(size) ? "−" : "+") + size;
}

/** Words as a file's name. */
export const slug = (words) =>
  words
    .toLowerCase()
    .replace(/[^\p{L}\p{N}]+/gu, "-")
    .replace(/^-|-$/g, "");

/** One quoted cell of a CSV. A spreadsheet runs text that starts like a formula, unless an apostrophe comes first. */
export function csvCell(text) {
  const plain = text.replace(/^−(?=\d)/, "-");
  const risky = /^\s*[=+\-@]/.test(plain) && !/^[+-]?\d+(\.\d+)?%?$/.test(plain);
  return `"${risky ? "'" : ""}${plain.replaceAll('"', '""')}"`;
}
