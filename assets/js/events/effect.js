// The effect of the events over paired repeats. While it is open, it follows the scenario.
import { make } from "../page/dom.js";
import { term } from "../page/terms.js";
import { on, state } from "../stage/index.js";
import { Asker, measureMenu } from "./asking.js";
import { events } from "./editing.js";
import { intervals, labelled, menu, part, table } from "./panel.js";

const REST = 300;

const percent = (share) => `${Number((100 * share).toFixed(1))}%`;

function report(effect) {
  const { sentence, on_others: others, method, untouched, outcomes } = effect;
  const endings = outcomes.filter(([, shares]) => shares.some(Boolean));
  return [
    make("p", { class: "finding" }, sentence),
    intervals([["Everyone", effect], ...(untouched ? [["The untouched", untouched]] : [])]),
    make("p", { class: "caption" }, others),
    table(
      [term("outcome", "Runs that end"), "without", "with events"],
      endings.map(([name, shares]) => [name === "spread out" ? name : `in ${name}`, ...shares.map(percent)]),
    ),
    make("p", { class: "caption" }, method),
  ];
}

/** Returns a function that opens it. */
export function mountEffect() {
  const result = make("div", { class: "result", "aria-live": "polite" });
  const asker = new Asker((effect) => {
    result.replaceChildren(...report(effect));
    result.classList.remove("stale");
  });
  const measure = measureMenu(follow);
  const repeats = menu(
    [100, 300, 1000].map((count) => [count, count.toLocaleString("en")]),
    follow,
  );
  const controls = [labelled(term("effect", "Effect on"), measure), labelled("Repeats", repeats)];
  const { element, title, offer, reveal } = part("effect", controls, asker.status, result);
  title.textContent = "Effect of the events";
  const question = () => ({ asks: "effect", link: state.link, measure: measure.value, seeds: Number(repeats.value) });
  let timer = 0;

  function follow() {
    if (!element.open || element.hidden || asker.asked === JSON.stringify(question())) return;
    result.classList.add("stale");
    asker.ask(question());
  }

  element.ontoggle = follow;
  on("view", () => {
    offer(events().length > 0);
    if (asker.asked === JSON.stringify(question())) return;
    clearTimeout(timer);
    asker.forget();
    result.classList.add("stale");
    if (element.hidden) result.replaceChildren();
  });
  on("rest", () => {
    timer = setTimeout(follow, REST);
  });
  return reveal;
}
