// Saving a file, and naming it after the card that it comes from.
import { byId, make } from "./dom.js";
import { slug } from "./text.js";

/** @type {(blob: Blob, name: string) => void} */
export function save(blob, name) {
  const link = make("a", { href: URL.createObjectURL(blob), download: name });
  link.click();
  setTimeout(() => URL.revokeObjectURL(link.href), 60000);
}

export const titleOf = (card) => card.querySelector("h2, h3")?.textContent ?? "cbdash";

/** What a card shows: the choices in the menus that it names. */
export const aboutOf = (card) =>
  (card.dataset.about?.split(" ") ?? []).map((id) => byId(id).selectedOptions[0].text).join(", ");

export const fileName = (card) => slug(`${titleOf(card)} ${aboutOf(card)}`);
