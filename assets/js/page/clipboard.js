// Copying text.
import { make } from "./dom.js";

/**
 * Browsers offer their clipboard only on https and on localhost; a lab's plain http needs the old way.
 * Call it straight from a click, since Safari refuses after a wait.
 * @param {string} text
 */
export async function copy(text) {
  if (navigator.clipboard) return navigator.clipboard.writeText(text);
  const holder = document.body.appendChild(make("textarea", { class: "visually-hidden" }, text));
  holder.select();
  const copied = document.execCommand("copy");
  holder.remove();
  if (!copied) throw new Error("This browser does not let the page copy.");
}
