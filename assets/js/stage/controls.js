// The controls of a scenario: native inputs in the places that cbdash/web/explore/controls.py lays out.
import { all, byId, make } from "../page/dom.js";
import { change, edit, find, gestureOf, isPending, say } from "./connection.js";
import { write } from "./legends.js";
import { on, run, state } from "./state.js";

/** @type {{name: string, input: any}[]} */
const controls = [];
/** Boxes that hold typing which has not been confirmed. */
const dirty = new WeakSet();
let noHands = false;
/** How many counts of hands are on their way to the server. */
let counting = 0;

const isHand = (name) => /^hands\d/.test(name);
const options = (choices) => choices.map(([value, label]) => new Option(label, value));

/** Whether the reader is typing in an element, and so the keys are theirs. */
export const isTyping = (element) =>
  element.matches("textarea, input:not([type=range], [type=checkbox])") &&
  (dirty.has(element) || !element.closest("[data-input=text]"));

/** The boxes of a show of hands go together. All of them empty is a step on the way to new counts, and no error. */
async function countHands() {
  const boxes = controls.filter(({ name }) => isHand(name) && run.controls.shown.includes(name));
  const counts = boxes.map(({ input }) => input.value.trim() || 0);
  noHands = counts.every((count) => Number(count) === 0);
  if (!noHands) {
    counting += 1;
    await edit("counts", counts.join(","));
    counting -= 1;
  }
  if (noHands) say([], ["Type at least one hand. Until then, the last counts are shown."]);
}

function fill(range) {
  range.style.setProperty("--fill", (range.value - range.min) / (range.max - range.min));
}

function showValue({ name, input }) {
  const value = run.controls.values[name];
  if (value === undefined) return;
  if (input.shownValue === value && input.value === input.shownText) return;
  if (isHand(name) ? noHands || isPending("counts") : isPending(name)) return;
  // A box with the focus is the reader's. It follows only while all its text is selected, and stays selected.
  const focused = input.type === "text" && input === document.activeElement;
  if (focused && (dirty.has(input) || input.selectionEnd - input.selectionStart < input.value.length)) return;
  if (input.options && ![...input.options].some((option) => option.value === value))
    input.add(new Option(value, value));
  input.value = value;
  Object.assign(input, { shownValue: value, shownText: input.value });
  if (focused) input.select();
  if (input.type === "range") fill(input);
}

const BINDINGS = {
  select(input, name) {
    input.className = "form-select form-select-sm";
    input.onchange = () => edit(name, input.value);
  },
  range(input, name) {
    input.setAttribute("role", "slider");
    input.oninput = () => {
      fill(input);
      byId(`${name}-typed`).value = input.value;
      edit(name, input.value, gestureOf(name));
    };
  },
  text(input, name) {
    input.className = "form-control form-control-sm";
    const confirm = () => dirty.delete(input) && (isHand(name) ? countHands() : edit(name, input.value));
    input.oninput = () => dirty.add(input);
    input.onblur = () => (dirty.has(input) ? confirm() : showValue({ name, input }));
    input.onkeydown = ({ key }) => {
      if (key === "Enter") confirm();
      else if (key !== "Escape") return;
      input.select();
      if (dirty.delete(input)) showValue({ name, input });
    };
  },
  search(input) {
    input.className = "form-control form-control-sm";
    const look = () => input.value.trim() && find(input.value);
    input.onkeydown = ({ key }) => void (key === "Enter" && look());
    input.oninput = ({ inputType }) => (!inputType || inputType === "insertReplacementText") && look();
  },
};

function mount() {
  for (const slot of all("[data-input]")) {
    const { input: kind, name } = slot.dataset;
    const { choices, ...properties } = JSON.parse(slot.dataset.properties);
    const input =
      kind === "select"
        ? make(kind, properties, options(choices))
        : make("input", { type: kind, autocomplete: "off", ...properties });
    BINDINGS[kind](slot.appendChild(input), name);
    if (kind !== "search") controls.push({ name, input });
  }
  for (const menu of all("[data-view]"))
    menu.onchange = ({ target: { value } }) => change(() => ({ view: { ...state.view, [menu.dataset.view]: value } }));
}

/** @param {import("./message.js").Parts} fresh The parts that have changed. */
function show(fresh) {
  for (const [name, { choices }] of Object.entries(fresh.menus ?? {})) write(byId(name), choices, options);
  for (const [name, { choices, value }] of Object.entries(fresh.viewMenus ?? {})) {
    const menu = byId(`view-${name}`);
    write(menu, choices, options);
    if (menu) Object.assign(menu, { value, hidden: choices.length < 2 });
  }
  if (fresh.agents)
    write(byId("agent-names"), fresh.agents.names, (names) => names.map((name) => new Option("", name)));
  if (fresh.controls) {
    const { words, shown } = fresh.controls;
    for (const [id, text] of Object.entries(words))
      if (byId(id) && byId(id).textContent !== text) byId(id).textContent = text;
    for (const control of all("[data-when]")) control.toggleAttribute("hidden", !shown.includes(control.dataset.when));
    if (!counting) noHands = false;
  }
  controls.forEach(showValue);
}

on("open", () => {
  mount();
  show(run);
});
on("view", ({ parts }) => show(parts));
on("idle", () => show({}));
