// Lists of agents' names as one line of text. A name that holds a comma goes in quotes.

/** @param {string[]} names */
export const namesText = (names) =>
  names.map((name) => (/[,;"]|^\s|\s$/.test(name) ? `"${name.replaceAll('"', '""')}"` : name)).join(", ");

/** The names in a line. Commas or semicolons part them, and spaces part plain numbers. */
export function namesIn(text, known = []) {
  const names = [...text.matchAll(/\s*"((?:[^"]|"")*)"|[^,;]+/g)].flatMap(([whole, quoted]) => {
    if (quoted !== undefined) return [quoted.replaceAll('""', '"')];
    const name = whole.trim();
    return /^[\d\s]*$/.test(name) && !known.includes(name) ? name.split(/\s+/).filter(Boolean) : [name];
  });
  return [...new Set(names)];
}
