// Presenter mode: large type, one or two figures, the main controls, and a QR code of the link.

import { advance } from "./lessons.js";
import { onAction } from "./page/actions.js";
import { byId, listen, make, whenPresent } from "./page/dom.js";
import { address, keepInAddress, on, setScale, state } from "./stage/index.js";

const COMPANIONS = ["histogram", "agreement", "graph", "ternary", "none"];
const blur = () => /** @type {HTMLElement} */ (document.activeElement)?.blur();
const body = () => document.body;
const active = () => body().classList.contains("presenting");

function showCode() {
  const code = byId("qr");
  if (!code || !active()) return;
  const url = address();
  const local = ["localhost", "127.0.0.1", "[::1]"].includes(url.hostname);
  const image = make("img", {
    src: `api/qr.svg?${new URLSearchParams({ address: url.href })}`,
    alt: `QR code of ${url}`,
  });
  const words = local ? "This address works only on this computer." : "Scan to open this run.";
  const uploads = state.holdsUploads ? " It opens your uploaded data too." : "";
  if (code.firstChild?.src !== image.src) code.replaceChildren(image, make("span", {}, words + uploads));
}

function toggle() {
  body().classList.toggle("presenting");
  body().dataset.companion = COMPANIONS[0];
  byId("present").textContent = active() ? "Exit" : "Present";
  blur();
  keepInAddress("present", active() ? "1" : null);
  setScale(active() ? 1.65 : 1);
}

/** In a lesson, the answer and then the next lesson. In Explore, the next figure. */
function next() {
  if (advance()) return;
  body().dataset.companion = COMPANIONS[(COMPANIONS.indexOf(body().dataset.companion) + 1) % COMPANIONS.length];
}

listen("keydown", (event) => {
  if (!byId("present") || event.ctrlKey || event.metaKey || event.altKey) return;
  const typing = event.target.matches("input:not([type=range]), select, textarea");
  if (event.key === "Escape" ? active() : event.key === "p" && !typing) toggle();
  else if (active() && ["n", "PageDown"].includes(event.key)) {
    event.preventDefault();
    next();
  }
});

// A control that was used by pointer hands the keys back, or Space would press it again instead of playing.
const release = ({ target }) => {
  if (target.closest(active() ? "#explorer" : ".toolbar")) setTimeout(() => blur());
};
let byPointer = false;
listen("pointerdown", () => (byPointer = true), true);
listen("keydown", () => (byPointer = false), true);
listen("pointerup", (event) => event.target.closest("select, input, summary, label") || release(event));
listen("change", (event) => byPointer && event.target.matches("select") && release(event));

on("address", showCode);
whenPresent("#present", () => new URLSearchParams(location.search).has("present") && toggle());
onAction({ present: toggle, next });
