// The pieces of the sidebar's "What if" panel. Each control has `show`, which gives it the scenario's value.
import { byId, make } from "../page/dom.js";
import { gestureOf } from "../stage/index.js";

let made = 0;

export const button = (label, kind, onclick, attributes = {}) =>
  Object.assign(make("button", { type: "button", class: `button ${kind}`, ...attributes }, label), { onclick });

/** A part of the panel that folds. The panel is on the page for as long as one of its parts is. */
export function part(id, ...body) {
  const [panel, title] = [byId("what-if"), make("summary")];
  const element = make("details", { id, hidden: "" }, title, make("div", {}, ...body));
  panel.append(element);
  const offer = (offered) => {
    element.hidden = !offered;
    panel.hidden = [...panel.children].every((one) => one.hasAttribute("hidden"));
  };
  const reveal = () => {
    offer(true);
    element.open = true;
    title.focus({ preventScroll: true });
    element.scrollIntoView({ block: "nearest" });
  };
  return { element, title, offer, reveal };
}

/** A control with its label before it. */
export function labelled(label, control, ...more) {
  control.id ||= `what-if-${++made}`;
  const row = make("div", { class: "field inline" }, make("label", { for: control.id }, label), control, ...more);
  return Object.assign(row, { show: control.show });
}

/** A menu. `choices` are pairs of a value and a label. */
export function menu(choices, choose, attributes = {}) {
  const select = make("select", { class: "form-select form-select-sm", ...attributes });
  select.offer = (pairs) => {
    if (select.offered === JSON.stringify(pairs)) return;
    const { value } = select;
    select.offered = JSON.stringify(pairs);
    select.replaceChildren(...pairs.map(([key, label]) => new Option(label, key, false, String(key) === value)));
  };
  select.offer(choices);
  select.onchange = () => choose(select.value);
  select.show = (value) => (select.value = value);
  return select;
}

/** A box whose text counts on Enter or on leaving it. Escape, or a refusal, brings the scenario's value back. */
export function box(confirm, attributes = {}) {
  const input = make("input", {
    type: "text",
    autocomplete: "off",
    class: "form-control form-control-sm",
    ...attributes,
  });
  input.dataset.input = "text"; // The stage takes Ctrl+Z in such a box as its own undo.
  let [typing, shown] = [false, ""];
  input.show = (value) => {
    shown = String(value);
    if (typing || input.value === shown) return;
    input.value = shown;
    if (input === document.activeElement) input.select();
  };
  input.oninput = () => (typing = true);
  input.onblur = () => {
    if (!typing) return;
    typing = false;
    confirm(input.value.trim());
  };
  input.onkeydown = (event) => {
    if (event.key === "Enter") input.onblur();
    // While there is typing, Ctrl+Z belongs to the box.
    if (typing) event.stopPropagation();
    if (event.key !== "Escape") return;
    typing = false;
    input.show(shown);
  };
  return input;
}

/** A slider with a box for exact values. `set` gets the value as text, and a gesture if it is dragged. */
export function slider(label, step, set, placeholder = "") {
  const id = `what-if-${++made}`;
  const range = make("input", { type: "range", step, "aria-label": label });
  const typed = box(set, { id, inputmode: "decimal", placeholder });
  const fill = () => range.style.setProperty("--fill", (range.value - range.min) / (range.max - range.min || 1));
  range.oninput = () => {
    fill();
    typed.value = range.value;
    set(range.value, gestureOf(id));
  };
  const row = make("div", { class: "slider" }, make("label", { for: id }, label), range, typed);
  row.show = (value, min, max) => {
    Object.assign(range, { min, max, value: value ?? max });
    typed.show(value ?? "");
    fill();
  };
  return row;
}

/** A small table whose first column names its rows. */
export const table = (head, rows) =>
  make(
    "table",
    {},
    make(
      "thead",
      {},
      make(
        "tr",
        {},
        head.map((cell) => make("th", { scope: "col" }, cell)),
      ),
    ),
    make(
      "tbody",
      {},
      rows.map(([name, ...cells]) =>
        make(
          "tr",
          {},
          make("th", { scope: "row" }, name),
          cells.map((cell) => make("td", {}, cell)),
        ),
      ),
    ),
  );

/** Estimates on one scale, each as a dot on its interval, beside a line at zero. */
export function intervals(estimates) {
  const ends = estimates.flatMap(([, { low, high }]) => [low, high]);
  const [least, most] = [Math.min(0, ...ends), Math.max(0, ...ends)];
  const place = (value) => `${most > least ? (100 * (value - least)) / (most - least) : 50}%`;
  const rows = estimates.map(([name, { mean, low, high, figure, text }]) => {
    const style = Object.entries({ zero: 0, mean, low, high }).map(([key, value]) => `--${key}: ${place(value)}`);
    const drawing = make("span", { class: "interval", role: "img", "aria-label": text, title: text }, make("i"));
    drawing.style.cssText = style.join(";");
    return [name, drawing, figure];
  });
  return table(["Agents", "95% interval", "change"], rows);
}
