// The stage's interface. Modules outside this folder import from here, and from nowhere else in it.
import { redrawAll, writeAddress } from "./explorer.js";
import { draw } from "./player.js";
import { state } from "./state.js";

export { address, change, edit } from "./explorer.js";
export { termsOf } from "./inspector.js";
export { goTo, pause, play, playhead } from "./player.js";
export { on, state } from "./state.js";

/** Whether this page has a stage. */
export const hasStage = () => Boolean(document.getElementById("opening"));

/** Hide every step after the playhead, as a lesson does until it has a prediction. */
export function setVeil(veiled) {
  state.veiled = veiled;
  draw();
}

/** Enlarge the figures' type and lines by a factor. */
export function setScale(scale) {
  state.scale = scale;
  if (hasStage()) redrawAll();
}

/** Keep a parameter such as `present=1` in the address bar, but out of shared links. Null removes it. */
export function keepInAddress(key, value) {
  state.kept[key] = value;
  writeAddress();
}
