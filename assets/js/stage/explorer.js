// Keeps the page in step with the server. One request is in flight at a time, and the next carries only the
// latest value of each control, so a fast drag neither piles up requests nor ends on a stale picture.
import { onAction } from "../page/actions.js";
import { all, byId, clientside, expose, make, setProps, whenPresent } from "../page/dom.js";
import { FIGURES, frameOf, plotOf } from "./marks.js";
import * as picker from "./picker.js";
import * as player from "./player.js";
import { emit, state } from "./state.js";

const TIMEOUT = 15000;
const RETRY = 2000;
const REST = 250;
const HANDS = Array.from({ length: 10 }, (_, at) => `hands${at + 1}`);
const REPEATABLE = new Set(["add-group", "remove-group", "transpose"]);

const values = {}; // What each control shows.
const menus = {};
const asked = {}; // The key of what each slow panel was last asked for.
let keys = {}; // The key of each part of the view that the page holds.
let edits = [];
let wanted = false;
let busy = false;
let noHands = false;
let resting = null;

/** A figure with its type and lines enlarged. */
function sized(figure) {
  if (state.scale === 1) return figure;
  const { layout, data } = figure;
  const size = 12 * state.scale;
  layout.font = { ...layout.font, size };
  for (const [name, part] of Object.entries(layout))
    if (/^[xy]axis/.test(name) && part.title) part.title.font = { size };
  for (const note of layout.annotations ?? []) note.font = { size };
  for (const side of ["l", "r", "t", "b"]) layout.margin[side] *= state.scale;
  for (const trace of data) if (trace.line) trace.line.width *= state.scale;
  return figure;
}

function say(problems) {
  byId("problems").replaceChildren(...problems.map((text) => make("p", {}, text)));
}

function showControls({ readings, menus: fresh, problems }) {
  for (const [id, options] of Object.entries(fresh ?? {})) {
    if (byId(id) && JSON.stringify(options) !== menus[id]) setProps(id, { options });
    menus[id] = JSON.stringify(options);
  }
  const moving = new Set(edits.map(([control]) => control));
  if (noHands || moving.has("counts")) for (const id of HANDS) moving.add(id);
  for (const [id, value] of Object.entries(readings.values)) {
    if (values[id] === value || moving.has(id)) continue;
    values[id] = value;
    if (byId(id)) setProps(id, { value });
  }
  for (const [id, text] of Object.entries(readings.words)) {
    if (byId(id) && byId(id).textContent !== text) byId(id).textContent = text;
  }
  for (const control of all("[data-when]")) {
    control.toggleAttribute("hidden", !readings.shown.includes(control.dataset.when));
  }
  picker.show(readings.triangle, edits.length > 0);
  if (problems) say(problems);
}

function showComparison(differences) {
  const listed = differences?.length ? differences.join(" · ") : "nothing differs yet. Move a control.";
  byId("comparison").replaceChildren(...(differences ? [make("b", {}, "Pinned run → this run: "), listed] : []));
  if (byId("pin")) byId("pin").textContent = differences ? "Unpin" : "Pin";
}

function show(view, quietly) {
  Object.assign(state, { link: view.link, holdsUploads: view.holdsUploads });
  keys = view.keys;
  const beside = state.sides && view.figures.trajectories?.layout;
  if (beside) [beside.xaxis2.title.text, beside.xaxis.title.text] = state.sides.map((side) => `${side}: step`);
  for (const [name, figure] of Object.entries(view.figures)) {
    if (byId(`${name}-legend`)) setProps(name, { figure: sized(figure) });
  }
  showControls({ ...view, problems: quietly ? null : view.problems });
  showComparison(view.differences);
  player.load(view);
  emit("view", view);
}

async function ask(sent) {
  const body = JSON.stringify({ link: state.link, pin: state.pin, agent: state.agent, edits: sent, have: keys });
  const response = await fetch("api/view", {
    method: "POST",
    headers: { "Content-Type": "application/json" },
    body,
    signal: AbortSignal.timeout(TIMEOUT),
  });
  if (response.status > 500) throw new Error("The server is away.");
  return response.json();
}

async function refresh() {
  wanted = true;
  byId("explorer").dataset.state = "busy";
  clearTimeout(resting);
  if (busy) return;
  busy = true;
  let failed = false;
  while (wanted) {
    const sent = edits.splice(0, 100);
    wanted = edits.length > 0;
    let view;
    try {
      view = await ask(sent);
    } catch {
      edits = [...sent, ...edits];
      wanted = failed = true;
      say(["The server does not answer. Your settings are kept; trying again…"]);
      await new Promise((resume) => setTimeout(resume, RETRY));
      continue;
    }
    // Remarks on the link stay up until the visitor changes something.
    if (view.error) say([view.error]);
    else show(view, !sent.length && !view.problems.length && !failed);
    if (wanted) await new Promise((resume) => setTimeout(resume));
  }
  busy = false;
  writeAddress();
  plotted();
}

/** Called after every redraw. Once each plot shows what was asked for, the slow panels may load. */
export function plotted() {
  const stale = (name) => byId(`${name}-legend`) && plotOf(name)?.layout?.meta !== keys[name];
  if (busy || FIGURES.some(stale) || byId("explorer").dataset.state === "ready") return;
  byId("explorer").dataset.state = "ready";
  markPanels();
  emit("rest");
  resting = setTimeout(loadPanels, REST);
}

const panels = () =>
  [
    ["metrics", "settled-network", keys.graph],
    ["seeds", "settled-seeds", state.manySeeds && `?${state.link}`],
  ].filter(([panel]) => byId(panel));

function markPanels() {
  byId("seeds")?.toggleAttribute("hidden", !state.manySeeds);
  for (const [panel, , key] of panels())
    byId(panel).classList.toggle("stale", ![undefined, key].includes(byId(panel).firstChild?.dataset.key));
}

function loadPanels() {
  for (const [_panel, store, key] of panels()) {
    if (key && asked[store] !== key) setProps(store, { data: { link: state.link, key } });
    asked[store] = key;
  }
}

/** The address of what is on the screen, in Explore. */
export function address() {
  const view = [state.pin !== null && `pin=${encodeURIComponent(state.pin)}`, state.manySeeds && "seeds=1"];
  const query = [state.link, ...view].filter(Boolean).join("&");
  return new URL(query ? `./?${query}` : "./", location.href);
}

let writing = null;
export function writeAddress() {
  clearTimeout(writing);
  const url = address();
  for (const [key, value] of Object.entries(state.kept))
    if (value !== null) url.search += `${url.search ? "&" : ""}${key}=${value}`;
  try {
    if (state.ownsAddress && url.href !== location.href) history.replaceState(null, "", url);
  } catch {
    writing = setTimeout(writeAddress, 1000); // Browsers ration address changes during a long drag.
  }
  byId("open-in-explore")?.setAttribute("href", address());
  emit("address");
}

export function edit(control, value = null) {
  if (edits.at(-1)?.[0] === control && !REPEATABLE.has(control)) edits.pop();
  edits.push([control, value]);
  noHands = false;
  refresh();
}

function open(opening) {
  for (const name of Object.keys(state)) state[name] = opening[name] ?? state[name];
  Object.assign(values, opening.readings.values);
  for (const [id, options] of Object.entries(opening.menus)) menus[id] = JSON.stringify(options);
  for (const slider of all(".slider"))
    whenPresent(
      "[role=slider]",
      (handle) => handle.setAttribute("aria-label", slider.querySelector("label").textContent),
      slider,
    );
  for (const [panel] of panels())
    new MutationObserver(markPanels).observe(byId(panel), {
      childList: true,
      subtree: true,
      attributeFilter: ["data-key"],
    });
  emit("open");
  player.mount();
  showControls(opening);
  refresh();
}

/** The ten boxes go together. All of them empty is a step on the way to new counts, and no error. */
function countHands() {
  const counts = HANDS.map((id) => values[id] || 0);
  noHands = counts.every((count) => Number(count) === 0);
  if (noHands) say(["Type at least one hand. Until then, the last counts are shown."]);
  else edit("counts", counts.join(","));
}

function moved(value) {
  const control = window.dash_clientside.callback_context.triggered_id;
  if (control === "many-seeds") {
    state.manySeeds = value;
    markPanels();
    loadPanels();
    writeAddress();
  } else if (control && values[control] !== (value ?? undefined)) {
    values[control] = value;
    control.startsWith("hands") ? countHands() : edit(control, value);
  }
}

export const change = (changes) => {
  Object.assign(state, changes);
  refresh();
};

export function redrawAll() {
  keys = {};
  refresh();
}

onAction({
  edit: ({ control, value }) => edit(control, value),
  pin: () => change({ pin: state.pin === null ? state.link : null }),
  sweep: () => location.assign(`studies?${new URLSearchParams({ study: "sweep", base: state.link })}`),
  why: () => change({ agent: state.agent === null ? 0 : null }),
});
clientside("cbdash", { moved });
whenPresent("#opening", ({ dataset }) => {
  addEventListener("themechange", () => {
    player.draw();
    picker.draw();
  });
  addEventListener("palettechange", (event) => {
    event.preventDefault();
    redrawAll();
  });
  expose({ frameOf, picker, player });
  open(JSON.parse(dataset.json));
});
