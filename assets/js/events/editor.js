// The controls of one event.
import { make } from "../page/dom.js";
import { nameOf, run, select, state } from "../stage/index.js";
import { events, lasts, movedTo, put, selectedNames } from "./editing.js";
import { namesIn, namesText } from "./names.js";
import { box, button, labelled, menu, slider } from "./panel.js";

const MOST_TIES = 12;
const WAYS = [
  ["everyone", "Everyone"],
  ["share", "A share, at random"],
  ["most_heard", "The most heard"],
  ["group", "A trait group"],
  ["between", "A range of opinions"],
  ["names", "These agents"],
];
const TRAITS = ["Conformist", "Radical", "Stubborn"];

/** The choices of a menu for one tie's sign. */
export const signChoices = (sign) => [
  [1, run.agents.signed ? "trusts" : "hears"],
  ...(run.agents.signed || sign < 0 ? [[-1, "distrusts"]] : []),
  [0, "does not hear"],
];

const wayOf = (agents) =>
  Array.isArray(agents) ? "names" : (WAYS.find(([way]) => agents?.[way] !== undefined)?.[0] ?? "everyone");

/** A typed number; or else the text itself, which the server will name. */
function numberIn(text) {
  const number = Number(text.replace(",", ".").replace("−", "-") || Number.NaN);
  return Number.isFinite(number) ? number : text;
}

/** What decides which controls an event has. While it stays the same, so do they. */
export const shapeOf = ({ kind, agents, edges }) =>
  [kind, wayOf(agents), Object.keys(Array.isArray(agents) ? {} : (agents ?? {})), edges?.length].join();

/** Rows are pairs of an element and a function that shows an event in it. */
function whoRows(index, { agents }) {
  const now = () => events()[index];
  const first = {
    everyone: () => null,
    share: () => ({ share: 0.1 }),
    most_heard: () => ({ most_heard: Math.min(3, run.agents.count) }),
    group: () => ({ group: 1 }),
    between: () => ({ between: [-1, 0] }),
    names: () => (state.selection.length ? selectedNames() : now().chosen.map(nameOf)),
  };
  const way = labelled(
    "Who",
    menu(WAYS, (chosen) => put(index, { agents: first[chosen]() })),
  );
  const rows = [[way, (event) => way.show(wayOf(event.agents))]];
  const set = (field) => (value, gesture) => put(index, { [field]: value }, gesture);
  if (Array.isArray(agents)) {
    const names = labelled(
      "Agents",
      box((text) => put(index, { agents: namesIn(text, run.agents.names) })),
    );
    rows.push([names, (event) => names.show(namesText(event.agents))]);
  }
  if (agents?.group !== undefined) {
    const groups = menu([], (group) => put(index, { group: Number(group) }));
    const show = (event) => {
      groups.offer(run.controls.means.map((_, at) => [at + 1, `Group ${at + 1}`]));
      groups.show(event.agents.group);
    };
    rows.push([labelled("Group", groups), show]);
  }
  for (const end of agents?.between ? [0, 1] : []) {
    const row = slider(end ? "Opinions to" : "Opinions from", 0.05, (text, gesture) => {
      const [value, other] = [numberIn(text), now().event.agents.between[1 - end]];
      const pushed = typeof value === "number" ? (end ? Math.min : Math.max)(value, other) : other;
      put(index, { between: end ? [pushed, value] : [value, pushed] }, gesture);
    });
    rows.push([row, (event) => row.show(event.agents.between[end], -1, 1)]);
  }
  if (agents?.share !== undefined) {
    const row = slider("Share", 0.01, set("share"));
    rows.push([row, (event) => row.show(event.agents.share, 0, 1)]);
  }
  if (agents?.most_heard !== undefined) {
    const row = slider("How many", 1, set("most_heard"));
    rows.push([row, (event) => row.show(event.agents.most_heard, 0, Math.min(30, run.agents.count))]);
  }
  const take = button("Use the selected agents", "tiny", () => put(index, { agents: selectedNames() }));
  const mark = button("Select its agents", "tiny", () => select(now().chosen));
  const show = () => {
    take.hidden =
      !state.selection.length || String([...state.selection].sort((a, b) => a - b)) === String(now().chosen);
    mark.hidden = !now().chosen.length || run.agents.shown.length < run.agents.count;
  };
  return [...rows, [make("div", { class: "buttons" }, mark, take), show]];
}

/** The other two traits share what is left as they did before. */
function traitRow(index, trait) {
  const row = slider(TRAITS[trait], 0.01, (text, gesture) => {
    const [share, traits] = [numberIn(text), [...events()[index].event.traits]];
    const [next, last] = [(trait + 1) % 3, (trait + 2) % 3];
    if (typeof share === "number" && share >= 0 && share <= 1) {
      const rest = traits[next] + traits[last];
      traits[next] = Math.floor(100 * (1 - share) * (rest ? traits[next] / rest : 0.5) + 1e-6) / 100;
      traits[last] = Math.abs(Number((1 - share - traits[next]).toFixed(6)));
    }
    traits[trait] = share;
    put(index, { traits }, gesture);
  });
  return [row, (event) => row.show(event.traits[trait], 0, 1)];
}

function tieRows(index, { edges }) {
  const now = () => events()[index].event.edges;
  const set = (at, place) => (value) =>
    put(index, {
      edges: now().map((edge, row) => edge.map((old, column) => (row === at && column === place ? value : old))),
    });
  const rows = edges.slice(0, MOST_TIES).map((_, at) => {
    const listener = box(set(at, 1), { "aria-label": "The listener", list: "agent-names" });
    const source = box(set(at, 0), { "aria-label": "The one who is heard", list: "agent-names" });
    const sign = menu([], set(at, 2), { "aria-label": "The tie" });
    const drop = () => put(index, { edges: now().filter((_, row) => row !== at) });
    const dropping =
      edges.length > 1 && button("", "tiny icon close", drop, { "aria-label": "Leave this tie as it was" });
    const show = (event) => {
      const edge = event.edges[at];
      sign.offer(signChoices(edge[2]));
      for (const [place, control] of [source, listener, sign].entries()) control.show(edge[place]);
    };
    return [make("div", { class: "tie" }, listener, sign, source, dropping || ""), show];
  });
  const more = edges.length > MOST_TIES ? `And ${edges.length - MOST_TIES} more. ` : "";
  const hint = `${more}To set another tie, select two agents: click one, and Shift-click the other.`;
  return [...rows, [make("p", { class: "caption" }, hint), () => {}]];
}

function whenRows(index, event) {
  const now = () => events()[index].event;
  const step = slider(lasts(event) ? "From step" : "At step", 1, (text, gesture) =>
    put(index, /^\d+$/.test(text) ? movedTo(now(), Number(text)) : { step: text }, gesture),
  );
  const rows = [[step, (shown) => step.show(shown.step, 0, run.summary.steps)]];
  if (!lasts(event)) return rows;
  const set = (text, gesture) => {
    const dragged = Number(text) < run.summary.steps ? Math.max(Number(text), now().step) : null;
    put(index, { until: gesture ? dragged : /^(end)?$/i.test(text) ? null : text }, gesture);
  };
  const until = slider("Until step", 1, set, "end");
  return [...rows, [until, (shown) => until.show(shown.until, 0, run.summary.steps)]];
}

function whatRows(index, event) {
  if (event.kind === "ties") return tieRows(index, event);
  if (event.kind === "traits") return TRAITS.map((_, trait) => traitRow(index, trait));
  const [field, label, most] = lasts(event) ? ["opinion", "Opinion", 1] : ["shift", "Shift", 2];
  const strength = slider(label, 0.05, (value, gesture) => put(index, { [field]: value }, gesture));
  const rows = [[strength, (shown) => strength.show(shown[field], -most, most)]];
  if (event.kind !== "media") return rows;
  const choices = [
    [1, "trust it"],
    [-1, "distrust it"],
  ];
  const sign = labelled(
    "Listeners",
    menu(choices, (value) => put(index, { sign: value })),
  );
  return [...rows, [sign, (shown) => sign.show(shown.sign)]];
}

/** An editor for the event at an index. Its `show` brings it up to date, while the event keeps its shape. */
export function editorOf(index) {
  const { event } = events()[index];
  const rows = [...whatRows(index, event), ...whenRows(index, event), ...(event.edges ? [] : whoRows(index, event))];
  const element = make(
    "div",
    { class: "editor" },
    rows.map(([row]) => row),
  );
  element.show = () => {
    for (const [, show] of rows) show(events()[index].event);
  };
  return element;
}
