// A glossary term for text that the browser writes. ../terms.js shows its meaning.

/**
 * @param {string} key The term's key in cbdash/glossary.py, or a setting's or a measure's name.
 * @param {string} text
 */
export function term(key, text) {
  const word = document.createElement("span");
  word.textContent = text;
  word.tabIndex = 0;
  word.dataset.term = key;
  word.setAttribute("role", "button");
  return word;
}
