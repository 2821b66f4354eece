// The sidebar's list of events. One of them at a time shows its editor.
import { byId, make } from "../page/dom.js";
import { change, on, state } from "../stage/index.js";
import { caveatOf, events, onOpen, open, opened, remove, SYMBOLS } from "./editing.js";
import { editorOf, shapeOf } from "./editor.js";
import { button, part } from "./panel.js";

const CONTROLS = "input, select, button";

function rowAt(index) {
  const [symbol, words, caveat] = [make("i", { "aria-hidden": true }), make("span"), make("p", { class: "caveat" })];
  const name = button([symbol, words], "item", () => open(opened.index === index ? null : index));
  const close = button("", "tiny icon close", () => remove(index), { title: "Remove this event" });
  const row = make("li", {}, name, close, caveat);
  row.show = () => {
    const entry = events()[index];
    Object.assign(symbol, { className: `event ${entry.event.kind}`, textContent: SYMBOLS[entry.event.kind] });
    words.textContent = entry.text;
    caveat.textContent = caveatOf(entry);
    name.setAttribute("aria-expanded", opened.index === index);
    close.setAttribute("aria-label", `Remove: ${entry.text}`);
  };
  return row;
}

export function mountList() {
  const list = make("ol");
  const faint = make("input", { type: "checkbox", class: "form-check-input", id: "faint" });
  faint.onchange = () => change({ faint: faint.checked }, { undoable: false });
  const tick = make("label", { class: "tick" }, faint, "Show the run without events behind");
  const { element, title, offer } = part("event-list", list, tick);
  element.open = true;
  let [editor, shape] = [null, ""];

  /** An editor that must be made anew keeps the focus in the same control. */
  function showEditor() {
    const entry = events()[opened.index];
    const wanted = entry ? `${opened.index} ${shapeOf(entry.event)}` : "";
    if (wanted === shape) return false;
    const focused = editor ? [...editor.querySelectorAll(CONTROLS)].indexOf(document.activeElement) : -1;
    editor?.remove();
    [editor, shape] = [entry ? list.children[opened.index].appendChild(editorOf(opened.index)) : null, wanted];
    editor?.show();
    editor?.querySelectorAll(CONTROLS)[focused]?.focus({ preventScroll: true });
    return true;
  }

  /** Rows stay and change their words, so that the focus stays too. */
  function show() {
    const { length } = events();
    const hadFocus = list.contains(document.activeElement);
    if (opened.index >= length) opened.index = null;
    while (list.children.length > length) list.lastChild.remove();
    while (list.children.length < length) list.append(rowAt(list.children.length));
    for (const row of list.children) row.show();
    title.textContent = length > 1 ? `${length} events` : "Event";
    faint.checked = state.faint;
    offer(length > 0);
    showEditor();
    if (hadFocus && !list.contains(document.activeElement))
      (list.lastChild?.firstChild ?? byId("what-if-menu").firstChild).focus();
  }

  on("view", show);
  // Values wait until every edit is answered, or a slider would jump back under the hand.
  on("idle", () => editor?.show());
  on("select", () => editor?.show());
  onOpen((focus) => {
    show();
    if (!editor) return;
    element.open = true;
    if (focus) editor.querySelector(CONTROLS).focus({ preventScroll: true });
    if (focus || matchMedia("(min-width: 821px)").matches) editor.parentElement.scrollIntoView({ block: "nearest" });
  });
}
