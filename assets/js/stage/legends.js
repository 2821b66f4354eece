// The words above each figure of a run. They follow the playhead, and say what the canvas shows.
import { byId, make } from "../page/dom.js";
import { state } from "./state.js";

const words = (...parts) => make("span", {}, ...parts);
const strong = (text) => (text ? make("b", {}, text) : "");
const key = (colour, shape, ...parts) => words(make("i", { class: shape, style: `--swatch: ${colour}` }), ...parts);
const newLine = () => make("span", { class: "break" });

function verdict(real, step) {
  const cost = real.costs[step];
  const judged =
    real.limit === null ? "" : cost < real.limit - 1e-9 ? `, under ${real.limit}` : `, not under ${real.limit}`;
  const line = words(
    "Distance ",
    strong(`J = ${cost.toFixed(1)}`),
    `${judged}; no change gives ${real.costs[0].toFixed(1)}`,
  );
  line.title =
    "J is the total distance that agents must move to match the real answers. The paper accepts J under 7 for 100 agents.";
  return line;
}

function histogram({ frames, cast, step }) {
  const { categories, real, pinned } = frames;
  const named = (name, category) =>
    category ? [`${name}: `, make("abbr", { title: cast.meanings[category] }, strong(category))] : [name];
  const items = [
    key(cast.look.start, "", ...named("Start", categories?.[0])),
    key(cast.look.model, "", ...named("Now", categories?.[step])),
  ];
  if (real)
    items.push(
      newLine(),
      key(cast.look.real, "diamond", ...named(`Wave ${real.wave}, real`, real.category)),
      newLine(),
      verdict(real, step),
    );
  if (pinned) {
    const at = Math.min(step, pinned.steps);
    const cost = pinned.costs ? `, J = ${pinned.costs[at].toFixed(1)}` : "";
    items.push(key("", "outline", ...named(state.sides?.[0] ?? "Pinned", pinned.categories?.[at]), cost));
  }
  return items;
}

const LEGENDS = {
  trajectories: ({ cast }) => [
    ...cast.traitLegend.map(([name, colour, dash]) => key(colour, dash, name)),
    words(cast.densityNote || "+1 agrees, −1 disagrees."),
    !cast.densityNote ? make("span", { class: "desk-only" }, "Click a line to see why it moved.") : "",
  ],
  histogram,
  agreement: ({ frames: { agreement, pinned }, step }) => [
    words("θ₊ ", strong(agreement[0][step].toFixed(1))),
    words("θ₋ ", strong(agreement[1][step].toFixed(1).replace("-", "−"))),
    words("○ start"),
    pinned ? key("#8a94a6", "dot", "pinned") : "",
  ],
  ternary: ({ cast }) => [words(cast.traitNote)],
  graph: ({ cast: { look, signed, networkNote } }) => [
    key(look.opinions.at(-1)[1], "round", "agrees"),
    key(look.opinions[0][1], "", "disagrees"),
    key(look.trust, "solid", signed ? "trust" : "influence"),
    signed ? key(look.distrust, "dot", "distrust") : "",
    networkNote ? words(networkNote) : "",
  ],
};

export const showLegends = (state) => {
  for (const [name, build] of Object.entries(LEGENDS)) {
    const legend = byId(`${name}-legend`);
    const fresh = legend && make("div", {}, build(state));
    if (fresh && fresh.innerHTML !== legend.innerHTML) legend.replaceChildren(...fresh.childNodes);
  }
};
