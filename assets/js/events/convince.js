// Whom to convince: the search for the best few zealots, and its ranking drawn on the network.
import { byId, make } from "../page/dom.js";
import { signed } from "../page/text.js";
import { addMarks, escaped, on, placeOf, repaint, run, select, setFigures, state } from "../stage/index.js";
import { Asker, measureMenu } from "./asking.js";
import { events, open, put } from "./editing.js";
import { button, intervals, menu, part, table } from "./panel.js";

const LEADERS = 5;
const RING = "#7a5cf0";
/** The most rings, and the most agents that the network names by itself. */
const [MOST_RINGS, NAMED] = [20, 40];
const CHOICES = { chosen: "The chosen", "most heard": "Most heard", random: "At random" };

/** @type {{choice: any, question: any} | null} */
let found = null;

/** Whether the page shows the scenario that was searched, with or without the chosen zealots. */
const current = () => found !== null && [found.question.link, found.choice.link].includes(state.link);
const agentOf = (name) => run.agents.shown[run.agents.names.indexOf(name)];

/** A ring around each agent who helps, as large as its help; and the chosen by name. */
function marks(figure, theme) {
  if (figure !== "graph" || !current()) return [];
  const { ranking, agents, goal } = found.choice;
  const helps = new Map(ranking.map(([name, change]) => [name, goal === "raise" ? change : -change]));
  const most = Math.max(helps.get(ranking[0][0]), 1e-12);
  const small = run.agents.count <= NAMED;
  const rings = (names, width, more) => {
    const drawn = names.filter((name) => placeOf("graph", agentOf(name)));
    const [x, y] = [0, 1].map((side) => drawn.map((name) => placeOf("graph", agentOf(name))[side]));
    const size = drawn.map((name) => (small ? 25 : 16) + 20 * Math.max(helps.get(name) / most, 0));
    const marker = { symbol: "circle-open", size, color: RING, line: { color: RING, width } };
    return { type: "scatter", mode: "markers", x, y, marker, cliponaxis: false, text: drawn.map(escaped), ...more };
  };
  const helpers = [...helps.keys()]
    .slice(0, MOST_RINGS)
    .filter((name) => helps.get(name) > 0 && !agents.includes(name));
  const textfont = { size: 13, color: theme.ink, weight: 700 };
  const labels = {
    mode: "markers+text",
    textposition: "top center",
    textfont,
    marker: { size: 28, color: "rgba(0,0,0,0)" },
  };
  return [
    rings(helpers, 1.2, { name: "Helps alone (larger is more)" }),
    rings(agents, 3.5, { name: "Chosen" }),
    rings(small ? [] : agents, 0, labels),
  ];
}

function report({ choice }, adopt) {
  const { sentence, comparison, method, scores, ranking } = choice;
  const digits = Math.max(1, Math.min(2 - Math.floor(Math.log10(Math.abs(ranking[0][1]) || 1)), 6));
  const sampled = run.agents.shown.length < run.agents.count;
  const leader = ([name, change]) => [
    agentOf(name) === undefined ? name : button(name, "tiny", () => select([agentOf(name)]), { title: "Select" }),
    change === null ? "no value" : signed(change, digits),
  ];
  return [
    make("p", { class: "finding" }, sentence),
    make("p", {}, comparison),
    intervals(Object.entries(CHOICES).map(([name, label]) => [label, scores[name]])),
    adopt,
    table(["Best alone", "change"], ranking.slice(0, LEADERS).map(leader)),
    make(
      "p",
      { class: "caption" },
      "In the network, rings mark those who help most alone. Thick rings are the chosen.",
    ),
    make("p", { class: "caption" }, sampled ? "The network draws only a sample of the agents." : ""),
    make("p", { class: "caption" }, method),
  ];
}

/** Returns a function that opens it and searches. */
export function mountConvince() {
  const result = make("div", { class: "result", "aria-live": "polite" });
  const outdated = make("p", { class: "caveat" });
  const adopt = button("", "strong", async () => {
    const { agents, opinion } = found.choice;
    if (await put(null, { kind: "zealots", step: 0, agents, opinion })) open(events().length - 1, true);
  });
  const asker = new Asker((choice, question) => {
    found = { choice, question };
    adopt.textContent = choice.agents.length > 1 ? "Make them zealots" : "Make it a zealot";
    result.replaceChildren(...report(found, adopt));
    if (!state.figures.includes("graph"))
      setFigures([...state.figures.slice(0, 1), "graph", ...state.figures.slice(2)]);
    show();
  });
  const goal = menu(
    [
      ["raise", "Raise"],
      ["lower", "Lower"],
    ],
    search,
    { "aria-label": "Goal" },
  );
  const measure = measureMenu(search);
  const count = menu(
    [1, 2, 3, 4, 5].map((number) => [number, `${number} zealot${number > 1 ? "s" : ""}`]),
    search,
  );
  const opinions = [1, 0.5, 0, -0.5, -1].map((value) => [value, `at ${value ? signed(value, value % 1 ? 1 : 0) : 0}`]);
  const opinion = menu(opinions, search, { "aria-label": "Their opinion" });
  measure.setAttribute("aria-label", "Measure");
  count.setAttribute("aria-label", "How many");
  count.value = 3;
  const again = button("Search again", "", search);
  const controls = [
    make("div", { class: "choices" }, goal, measure),
    make("div", { class: "choices" }, "with", count, opinion),
  ];
  const close = button("Close", "tiny", () => {
    found = null;
    asker.forget();
    offer(false);
    repaint();
    byId("what-if-menu").firstChild.focus();
  });
  const { element, title, offer, reveal } = part("convince", controls, asker.status, outdated, again, result, close);
  title.textContent = "Whom to convince";

  function search() {
    const { link } = state;
    const [many, held] = [Math.min(Number(count.value), run.agents.count), Number(opinion.value)];
    asker.ask({ asks: "zealots", link, measure: measure.value, goal: goal.value, count: many, opinion: held });
    found = null;
    show();
  }

  function show() {
    if (element.hidden) return;
    const changed = !current() && JSON.parse(asker.asked || "{}").link !== state.link;
    outdated.textContent = changed ? "The scenario has changed since this search." : "";
    again.hidden = !changed;
    result.classList.toggle("stale", !current());
    adopt.disabled = !found || state.link !== found.question.link;
    repaint();
  }

  on("view", show);
  addMarks(marks);
  return () => {
    reveal();
    search();
  };
}
