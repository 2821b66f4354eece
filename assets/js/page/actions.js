// Buttons that name what they do, as `data-action`. A failure becomes a notice.
import { listen } from "./dom.js";
import { notify } from "./notices.js";

/** @typedef {(data: any, button: any) => unknown} Action */

/** @type {Record<string, Action>} */
const actions = {};

/** @param {Record<string, Action>} more Each is called with its button's dataset, and the button. */
export function onAction(more) {
  Object.assign(actions, more);
}

listen("click", async ({ target }) => {
  const button = target.closest("[data-action]");
  try {
    await actions[button?.dataset.action]?.(button.dataset, button);
  } catch (error) {
    notify(error.message);
  }
});
