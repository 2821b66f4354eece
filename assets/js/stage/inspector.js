// Pointing at an agent in any figure, and the panel that says why it moved.
import { byId, listen, make } from "../page/dom.js";
import { signed } from "../page/text.js";
import { change } from "./explorer.js";
import { frameOf, paintMarks } from "./marks.js";
import { goTo, playhead } from "./player.js";

const REACH = 14;
const DOUBLE_CLICK = 300;
let drawn = null;
let pressed = null;
let waiting = { since: -Infinity };

const inspect = (agent) => change({ agent });

function zoomed(plot) {
  const { xaxis, yaxis } = plot.querySelector(".js-plotly-plot").layout;
  return [xaxis, yaxis].some(
    ({ range, autorangeoptions: whole }) => whole && (range[0] > whole.minallowed || range[1] < whole.maxallowed),
  );
}

/** The drawn agent nearest to a pointer, and the step that the pointer is at. */
function agentAt(event) {
  const { frames, cast, step } = playhead;
  const plot = event.target.closest?.(".plot");
  const name = plot?.closest("[data-figure]").dataset.figure;
  const at = frames && ["trajectories", "ternary", "graph"].includes(name) && frameOf(name);
  if (!at) return null;
  const box = plot.getBoundingClientRect();
  const [x, y] = [event.clientX - box.left, event.clientY - box.top];
  let distances,
    time = step;
  if (name === "trajectories") {
    if (x < at.left - 4 || x > at.right + 4) return null;
    time = Math.max(0, Math.min(at.xAt(x), frames.steps));
    const [before, after] = [frames.opinions[Math.floor(time)], frames.opinions[Math.ceil(time)]];
    distances = before.map((opinion, index) => Math.abs(at.y(opinion + (after[index] - opinion) * (time % 1)) - y));
  } else {
    const [xs, ys] = name === "graph" ? cast.inNetwork : cast.onTriangle;
    distances = xs.map((_, index) => Math.hypot(at.x(xs[index]) - x, at.y(ys[index]) - y));
  }
  const least = Math.min(...distances);
  return least > REACH ? null : { index: distances.indexOf(least), step: Math.round(time), plot };
}

function point(event) {
  const state = playhead;
  const found = event.buttons || event.pointerType === "touch" ? null : agentAt(event);
  if (!found && state.hovered === null) return;
  const tip = byId("tip") ?? document.body.appendChild(make("div", { id: "tip" }));
  tip.hidden = !found;
  document.querySelector(".plot.pointing")?.classList.remove("pointing");
  if (found) {
    const [alpha, beta, gamma] = state.cast.traits[found.index].map((share) => Math.round(100 * share));
    const opinion = signed(state.frames.opinions[found.step][found.index], 3);
    tip.textContent = `Agent ${state.cast.names[found.index]}: ${opinion} at step ${found.step}\n${alpha}% conformist, ${beta}% radical, ${gamma}% stubborn`;
    tip.style.left = `${Math.min(event.clientX + 14, innerWidth - 300)}px`;
    tip.style.top = `${Math.min(event.clientY + 14, innerHeight - 50)}px`;
    found.plot.classList.add("pointing");
  }
  state.hovered = found?.index ?? null;
  paintMarks(state);
}

// Plotly covers the page while a button is down, so a click is told from a drag by distance.
listen("pointerdown", (event) => (pressed = { found: agentAt(event), x: event.clientX, y: event.clientY }), true);
listen(
  "pointerup",
  (event) => {
    if (!pressed?.found || event.button || Math.hypot(event.clientX - pressed.x, event.clientY - pressed.y) > 5) return;
    const { step, index, plot } = pressed.found;
    const pick = () => {
      goTo(step);
      inspect(playhead.cast.agents[index]);
    };
    // In a zoomed plot this may be half of the double click that ends the zoom.
    const twice = event.timeStamp - waiting.since < DOUBLE_CLICK;
    clearTimeout(waiting.timer);
    if (!twice) waiting = { since: event.timeStamp, timer: setTimeout(pick, zoomed(plot) ? DOUBLE_CLICK : 0) };
  },
  true,
);
listen("pointermove", point);

function chip([name, sign, opinion], own) {
  const title = `Agent ${name} holds ${signed(opinion, 3)}${sign < 0 ? ", and is distrusted, so it seems the opposite" : ""}`;
  const text = signed(sign * opinion, 2);
  return make("span", { class: sign < 0 ? "chip foe" : "chip", title }, name === own ? "itself" : text);
}

function circle({ symbol, label, count, members }, own) {
  const more = count > members.length ? `and ${count - members.length} more` : "";
  const chips = make(
    "div",
    {},
    members.map((member) => chip(member, own)),
    more,
  );
  return make(
    "div",
    { class: "circle", tabindex: 0, "data-count": count },
    make("b", {}, `${symbol}: ${count} `),
    make("span", { title: label }, label.replace("agree ", "")),
    chips,
  );
}

function terms(move, before, after) {
  const line = (label, value, formula, kind = "") =>
    make(
      "div",
      { class: kind, "data-value": value },
      make("span", {}, label),
      make("b", {}, signed(value, 4)),
      formula && make("small", {}, formula),
    );
  const sum = move.terms.reduce((total, term) => total + term.value, 0);
  const held = Math.abs(before + sum) > 1 + 1e-12 ? " (clipped)" : "";
  const total = line(`Move from ${signed(before, 3)} to ${signed(after, 3)}${held}`, after - before, "", "total");
  return make(
    "div",
    { class: "terms" },
    move.terms.map((term) => line(term.label, term.value, term.formula)),
    total,
  );
}

function mount(panel) {
  const number = make("input", { type: "number", min: 1, class: "button", id: "agent-number" });
  number.onchange = () => inspect(Math.max(1, Math.min(Math.round(number.value) || 1, number.max)) - 1);
  const close = make("button", { type: "button", class: "button tiny" }, "Close");
  close.onclick = () => inspect(null);
  const tools = make("div", { class: "tools" }, make("label", { class: "caption" }, "Agent", number), close);
  panel.append(
    make("header", {}, make("h2", {}, "Why it moved"), make("span", { class: "caption" }), tools),
    make("div", { class: "why" }),
  );
}

/** Show the move that ends at the playhead; at step 0, the first one. */
function show({ reasons, step, cast }) {
  const panel = byId("inspector");
  panel.hidden = !reasons;
  if (!reasons || (drawn?.reasons === reasons && drawn.step === step)) return;
  if (!panel.firstChild) mount(panel);
  if (drawn?.reasons !== reasons)
    Object.assign(panel.querySelector("input"), { value: reasons.agent + 1, max: reasons.agents });
  drawn = { reasons, step };
  const from = Math.max(step - 1, 0);
  const move = reasons.moves[from];
  panel.querySelector("h2").textContent = move
    ? `Why agent ${reasons.name} moved, step ${from} to ${from + 1}`
    : "A run of no steps has no moves";
  panel.querySelector("header > span").textContent =
    reasons.traits + (cast.signed ? ". Dashed: distrusted, so read reversed." : "");
  const lead = move?.circles[0].label.startsWith("agree ")
    ? make("span", { class: "caption lead" }, "Those it hears seem to agree…")
    : "";
  const circles =
    move &&
    make(
      "div",
      { class: "circles" },
      lead,
      move.circles.map((one) => circle(one, reasons.name)),
    );
  panel
    .querySelector(".why")
    .replaceChildren(...(move ? [circles, terms(move, ...reasons.opinions.slice(from, from + 2))] : []));
}

export { show as showInspector, terms as termsOf };
