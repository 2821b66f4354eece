// What if: events on the timeline and in the sidebar, edits by hand, their effect, and whom to convince.
import { mountHand } from "./events/by-hand.js";
import { mountConvince } from "./events/convince.js";
import { add, stepNow } from "./events/editing.js";
import { mountEffect } from "./events/effect.js";
import { mountList } from "./events/list.js";
import { button } from "./events/panel.js";
import { mountTimeline } from "./events/timeline.js";
import { byId, make } from "./page/dom.js";
import { on, run, state } from "./stage/index.js";

const NEW = [
  ["zealots", "Zealots", "who hold one opinion"],
  ["media", "A medium", "that speaks to many"],
  ["shock", "A shock", "that shifts opinions once"],
  ["traits", "New traits", "for some agents"],
  ["ties", "A tie", "that is made, turned or cut"],
];

function mountMenu(menu, openEffect, openConvince) {
  const item = (label, act) =>
    button(label, "item", () => {
      menu.open = false;
      act();
    });
  const heading = make("p", { class: "caption" });
  const kinds = NEW.map(([kind, name, words]) => item([make("b", {}, name), ` ${words}`], () => add(kind)));
  const effect = item("Measure the effect of the events", openEffect);
  byId("what-if-items").append(heading, ...kinds, make("hr"), effect, item("Whom to convince?", openConvince));
  const show = () => {
    const { length } = state.selection;
    const whom = length ? `, for the selected agent${length > 1 ? "s" : ""}` : "";
    heading.textContent = `Add at ${stepNow() ? `step ${stepNow()}` : "the start"}${whom}:`;
    effect.disabled = !run.events?.length;
  };
  on("step", show);
  on("select", show);
}

on("open", () => {
  const panel = byId("what-if");
  // Lessons and embedded runs show their events, but do not edit them.
  mountTimeline(Boolean(panel));
  if (!panel) return;
  mountList();
  mountHand();
  mountMenu(byId("what-if-menu"), mountEffect(), mountConvince());
});
