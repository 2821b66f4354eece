// The words above each figure of a run. They follow the playhead, and say what the canvas shows.
(() => {
  const cb = (window.cbdash ??= {});

  /** An element. Children that are strings stay text, whatever a user put in them. */
  cb.make = (tag, attributes = {}, ...children) => {
    const element = document.createElement(tag);
    for (const [name, value] of Object.entries(attributes)) element.setAttribute(name, value);
    element.append(...children.flat().filter((child) => child !== null && child !== undefined && child !== ""));
    return element;
  };
  cb.signed = (value, digits) => (value < 0 ? "−" : "+") + Math.abs(value).toFixed(digits);

  const words = (...parts) => cb.make("span", {}, ...parts);
  const strong = (text) => (text ? cb.make("b", {}, text) : "");
  const key = (colour, shape, ...parts) =>
    words(cb.make("i", { class: shape, style: `--swatch: ${colour}` }), ...parts);
  const newLine = () => cb.make("span", { class: "break" });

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
      category ? [`${name}: `, cb.make("abbr", { title: cast.meanings[category] }, strong(category))] : [name];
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
      items.push(
        key("", "outline", ...named(cb.explorer?.state.sides?.[0] ?? "Pinned", pinned.categories?.[at]), cost),
      );
    }
    return items;
  }

  const LEGENDS = {
    trajectories: ({ cast }) => [
      ...cast.traitLegend.map(([name, colour, dash]) => key(colour, dash, name)),
      words(cast.densityNote || "+1 agrees, −1 disagrees."),
      cb.inspector && !cast.densityNote
        ? cb.make("span", { class: "desk-only" }, "Click a line to see why it moved.")
        : "",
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

  cb.showLegends = (state) => {
    for (const [name, build] of Object.entries(LEGENDS)) {
      const legend = document.getElementById(`${name}-legend`);
      const fresh = legend && cb.make("div", {}, build(state));
      if (fresh && fresh.innerHTML !== legend.innerHTML) legend.replaceChildren(...fresh.childNodes);
    }
  };
})();
