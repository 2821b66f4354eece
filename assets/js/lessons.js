// A lesson hides the future until a prediction is made, and then plays it.
import { onAction } from "./page/actions.js";
import { all, byId } from "./page/dom.js";
import { goTo, on, play, setVeil } from "./stage/index.js";

const explanation = () => byId("explanation");

function reveal(chosen) {
  for (const choice of all(".choice")) {
    choice.classList.add("settled");
    choice.setAttribute("aria-pressed", choice === chosen);
  }
  byId("mark").textContent = !chosen ? "" : chosen.dataset.right === "true" ? "Right. " : "Not quite. ";
  explanation().hidden = false;
  explanation().focus({ preventScroll: true });
  setVeil(false);
  goTo(0);
  play();
}

/** Whether a lesson still waits for its prediction. */
const veiled = () => explanation()?.hidden ?? false;

/** Show the answer, or else go to the next lesson. False on any other page. */
export function advance() {
  const next = byId("next-lesson");
  if (veiled()) reveal(null);
  else if (next) location.assign(`${next.href}${next.search ? "&" : "?"}present=1`);
  return Boolean(next);
}

on("open", () => setVeil(veiled()));
onAction({ predict: (_, button) => reveal(button) });
