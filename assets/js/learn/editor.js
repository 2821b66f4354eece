// The lesson editor: the list of slides, and the form of the chosen one. Changes are stored as they are made.
import { copy } from "../page/clipboard.js";
import { make } from "../page/dom.js";
import { notify } from "../page/notices.js";
import { request } from "../page/server.js";
import { autosave } from "./autosave.js";
import { boundBox, button, isLocal, labelled } from "./forms.js";
import { runForm, wordsForm } from "./slide-form.js";

const STATES = {
  saving: "Saving…",
  saved: "All changes are saved on this server.",
  away: "Not saved yet: the server does not answer. Keep this page open.",
  refused: "Not saved.",
};

/** A copy of all that a slide shows beside its words. */
const runOf = ({ scenario, pin, sides, figures, view, controls }) =>
  structuredClone({ scenario, pin, sides, figures, view, controls });

export function mountEditor(page) {
  const { name, revision, lesson, blank, most } = JSON.parse(page.dataset.json);
  const { slides } = lesson;
  const list = make("ol", { class: "slide-list", "aria-label": "Slides" });
  const words = make("div", { class: "panel stack" });
  const run = make("div", { class: "panel stack" });
  const status = make("p", { id: "save-state", class: "caption", role: "status" });
  const refusal = make("div", { class: "warning buttons", role: "alert" });
  const present = make("a", { class: "button strong" }, "Present");
  const view = make("a", { class: "button" }, "View as a student");
  const saver = autosave(name, revision, () => lesson, report);
  /** What Undo takes back, the latest last. @type {{what: string, restore: () => void}[]} */
  const undoable = [];
  let chosen = 0;
  let dragged = null;

  function report(state, reason = "") {
    status.textContent = STATES[state];
    status.dataset.state = state;
    if (state === "saved") refusal.replaceChildren();
    if (state !== "refused") return;
    const ways = [
      button("Keep my version as a copy", keepCopy),
      button("Discard my changes", () => leave(location.href)),
    ];
    refusal.replaceChildren(make("p", {}, `Your last changes are not saved. ${reason}`), ...ways);
  }

  function leave(href) {
    saver.abandon();
    location.assign(href);
  }

  async function keepCopy() {
    try {
      leave(`learn?edit=${(await (await request("api/lessons", "POST", { lesson })).json()).name}`);
    } catch (error) {
      notify(error.message);
    }
  }

  async function copyLink() {
    await copy(new URL(`learn?lesson=${name}`, location.href).href);
    const reach = isLocal()
      ? "It works only on this computer."
      : "Whoever has it can read the lesson, but not edit it.";
    notify(`The lesson's link is copied. ${reach}`);
  }

  function arrange(order, place) {
    slides.splice(0, slides.length, ...order);
    saver.changed();
    choose(place);
  }

  /** Change the order or the number of the slides, and show the one at `place`. */
  function rearrange(what, order, place) {
    const [before, shownBefore] = [[...slides], chosen];
    undoable.push({ what, restore: () => arrange(before, shownBefore) });
    arrange(order, place);
  }

  const without = (at) => slides.filter((_, place) => place !== at);
  const putIn = (order, at, slide) => [...order.slice(0, at), slide, ...order.slice(at)];
  const move = (from, to) => rearrange("the move", putIn(without(from), to, slides[from]), to);
  const insert = (what, slide) => rearrange(what, putIn(slides, chosen + 1, structuredClone(slide)), chosen + 1);

  function add() {
    insert("the new slide", { ...blank, ...runOf(slides[chosen]) });
    words.querySelector("input").focus();
  }

  const tools = {
    add: button("Add a slide", add),
    duplicate: button("Duplicate", () => insert("the duplicate", slides[chosen])),
    up: button("Move up", () => move(chosen, chosen - 1)),
    down: button("Move down", () => move(chosen, chosen + 1)),
    remove: button("Remove", () => rearrange("the removal", without(chosen), Math.min(chosen, slides.length - 2))),
    undo: button("Undo", () => undoable.pop().restore()),
  };

  function entry(slide, at) {
    const label = [make("b", {}, String(at + 1)), make("span", {}, slide.title.trim() || "Untitled slide")];
    const pick = button(label, () => choose(at), "item", { "aria-current": String(at === chosen) });
    const item = make("li", { draggable: "true" }, pick);
    item.ondragstart = (event) => {
      dragged = at;
      event.dataTransfer.setData("text/plain", slide.title);
    };
    item.ondragend = () => (dragged = null);
    item.ondragover = (event) => void (dragged !== null && event.preventDefault());
    item.ondrop = (event) => {
      event.preventDefault();
      if (dragged !== at) move(dragged, at);
      dragged = null;
    };
    return item;
  }

  function showList() {
    const [focused, full] = [document.activeElement, slides.length >= most.slides];
    const inList = list.contains(focused);
    list.replaceChildren(...slides.map(entry));
    const off = {
      add: full,
      duplicate: full,
      up: !chosen,
      down: chosen === slides.length - 1,
      remove: slides.length === 1,
      undo: !undoable.length,
    };
    for (const [tool, disabled] of Object.entries(off)) tools[tool].disabled = disabled;
    tools.add.textContent = full ? `${most.slides} is the limit` : "Add a slide";
    tools.undo.textContent = `Undo ${undoable.at(-1)?.what ?? ""}`;
    if (inList || focused.matches(":disabled")) list.querySelector("[aria-current=true]").focus();
  }

  let shown = null;
  function choose(at) {
    const slide = slides[at];
    chosen = at;
    showList();
    history.replaceState(null, "", `learn?edit=${name}&slide=${at + 1}`);
    view.href = `learn?lesson=${name}&slide=${at + 1}`;
    present.href = `learn?lesson=${name}&present=1`;
    if (slide === shown) return;
    shown = slide;
    const typed = () => {
      showList();
      saver.changed();
    };
    words.replaceChildren(...wordsForm(slide, most, typed));
    run.replaceChildren(...runForm(slide, most, saver.changed, () => rememberRun(slide)));
  }

  function rememberRun(slide) {
    const before = runOf(slide);
    const restore = () => {
      Object.assign(slide, before);
      shown = null;
      arrange([...slides], slides.indexOf(slide));
    };
    undoable.push({ what: "the change of run", restore });
    showList();
  }

  // A link waits for the last keystrokes to be stored, so that what it opens has them.
  page.addEventListener("click", async (event) => {
    const link = event.target.closest("a");
    if (!link || !saver.unsaved()) return;
    event.preventDefault();
    event.stopPropagation();
    if (await saver.flush()) link.click();
  });

  const title = boundBox(lesson, "title", saver.changed, {
    name: "lesson-title",
    maxlength: most.line,
    placeholder: "Untitled lesson",
  });
  const links = [
    present,
    view,
    button("Copy the link", () => copyLink().catch((error) => notify(error.message))),
    make("a", { class: "button", href: `api/lessons/${name}/file` }, "Save as a file"),
    make("a", { class: "button", href: "learn?own=1" }, "All your lessons"),
  ];
  page.append(
    make("header", {}, labelled("Lesson title", title), status, make("div", { class: "buttons" }, links)),
    refusal,
    make(
      "div",
      { class: "panel stack" },
      make("h2", {}, "Slides"),
      list,
      make("div", { class: "slide-tools" }, Object.values(tools)),
    ),
    words,
    run,
  );
  const asked = Number(new URLSearchParams(location.search).get("slide")) - 1;
  choose(asked in slides ? asked : 0);
  report("saved");
}
