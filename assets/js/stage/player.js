// The one playhead that all figures follow, and its transport bar. It never calls the server.
import { byId, listen, make } from "../page/dom.js";
import { plotted } from "./explorer.js";
import { showInspector } from "./inspector.js";
import { showLegends } from "./legends.js";
import { FIGURES, paintMarks, plotOf } from "./marks.js";
import { emit, state as stage } from "./state.js";

const STEPS_PER_SECOND = 10;
const SPEEDS = [0.25, 0.5, 1, 2, 4, 10];

const state = { frames: null, cast: null, reasons: null, hovered: null, time: 0, step: 0 };
const watched = new WeakSet();
let parts = null;
let playing = null;

function draw() {
  if (!state.frames) return;
  parts.scrubber.max = state.frames.steps;
  parts.scrubber.value = state.step;
  parts.position.textContent = `Step ${state.step} of ${state.frames.steps}`;
  showLegends(state);
  paintMarks(state);
  showInspector(state);
  emit("step");
}

function seek(time) {
  if (!state.frames) return;
  state.time = Math.max(0, Math.min(time, state.frames.steps));
  state.step = Math.floor(state.time);
  draw();
}

function pause() {
  cancelAnimationFrame(playing);
  playing = null;
  parts.play.textContent = "▶\uFE0E Play";
}

function play() {
  if (!state.frames) return;
  if (state.step >= state.frames.steps) seek(0);
  parts.play.textContent = "❚❚ Pause";
  let before = null;
  playing = requestAnimationFrame(function frame(now) {
    // A tab that was hidden resumes where it stopped.
    seek(state.time + Math.min((now - (before ?? now)) / 1000, 0.25) * STEPS_PER_SECOND * parts.speed.value);
    before = now;
    if (state.step < state.frames.steps) playing = requestAnimationFrame(frame);
    else pause();
  });
}

function goTo(step) {
  pause();
  seek(step);
}

/** Repaint a figure's marks whenever Plotly redraws it: new data, a zoom, a resize. */
function watchPlots() {
  const names = FIGURES.filter((name) => byId(`${name}-legend`));
  for (const name of names) {
    const plot = plotOf(name);
    if (!plot?.on || watched.has(plot)) continue;
    watched.add(plot);
    const repaint = () => {
      if (state.frames) paintMarks(state, [name]);
      plotted();
    };
    plot.on("plotly_afterplot", repaint);
    repaint();
  }
  if (!names.every((name) => watched.has(plotOf(name)))) setTimeout(watchPlots, 30);
}

function mount() {
  const button = (text, label, click, kind = "") =>
    Object.assign(
      make("button", { type: "button", class: `button ${kind}`, title: label, "aria-label": label }, text),
      { onclick: click },
    );
  parts = {
    play: button("", "Play or pause (space)", toggle, "strong play"),
    back: button("‹", "One step back (left arrow)", () => goTo(state.step - 1)),
    forward: button("›", "One step forward (right arrow)", () => goTo(state.step + 1)),
    scrubber: make("input", { type: "range", min: 0, id: "playhead", "aria-label": "Step" }),
    position: make("span", { class: "position" }),
    speed: make(
      "select",
      { class: "button", "aria-label": "Speed" },
      SPEEDS.map((speed) => new Option(`${speed}×`, String(speed), false, speed === 1)),
    ),
  };
  parts.scrubber.oninput = () => goTo(Number(parts.scrubber.value));
  byId("transport").replaceChildren(...Object.values(parts));
  pause();
  watchPlots();
}

/** Take a new run. A playhead at the end stays at the end; elsewhere it keeps its step. */
function load({ frames, cast, reasons }) {
  const atEnd = state.frames ? state.step >= state.frames.steps && !playing : !stage.veiled;
  Object.assign(state, { frames, cast: cast ?? state.cast, reasons: reasons ?? null });
  seek(atEnd ? frames.steps : state.time);
}

/** Whether a key press is the page's to use, and not a control's. */
const freeKey = (event) => {
  const own = event.key === " " ? "button, summary" : "[type=range], [role=slider], [role=application], .scrolls";
  const taken = event.target.closest?.(`${own}, input:not([type=range]), select, textarea`);
  return !taken && !event.ctrlKey && !event.metaKey && !event.altKey;
};

listen("keydown", (event) => {
  const act = {
    " ": toggle,
    ArrowLeft: () => goTo(state.step - 1),
    ArrowRight: () => goTo(state.step + 1),
    Home: () => goTo(0),
    End: () => goTo(Infinity),
  }[event.key];
  if (!act || !state.frames || !freeKey(event)) return;
  event.preventDefault();
  act();
});

const toggle = () => (playing ? goTo(state.step) : play());

export { draw, goTo, load, mount, pause, play, state as playhead };
