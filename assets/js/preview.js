// How a file was read: its first rows, and a control for each guess. Pages without a place for it get a dialog.
import { all, byId, make } from "./page/dom.js";
import { notify } from "./page/notices.js";

const SKIP = "skip";
let shown = null;
let skippedOpen = false;

export const hasSlot = () => Boolean(byId("preview"));

/** The draft that is on show, if any. */
export const previewed = () => shown;

function button(text, act, attributes = {}) {
  const element = make("button", { type: "button", class: "button", ...attributes }, text);
  element.onclick = () => Promise.resolve(act()).catch((error) => notify(error.message));
  return element;
}

function menu(guess, value, change, label = guess.title) {
  const choices = guess.choices.some(([choice]) => choice === value)
    ? guess.choices
    : [[value ?? "", value ?? "Choose…"], ...guess.choices];
  const options = choices.map(([choice, text]) => make("option", { value: choice }, text));
  const select = make("select", { class: "form-select form-select-sm", "aria-label": label }, options);
  select.dataset.key = guess.key;
  return Object.assign(select, { value: value ?? "", onchange: () => change(select.value) });
}

function textBox(key, label, value, change) {
  const box = make("input", { class: "form-control form-control-sm", "data-key": key, "aria-label": label, value });
  return Object.assign(box, { onchange: () => change(box.value.trim()) });
}

/** A bar for each answer, lowest first. `tools` makes the buttons under one. */
function bars(counts, tools = (_place) => []) {
  const most = Math.max(1, ...counts.map(([, count]) => count ?? 0));
  const bar = ([label, count], place) =>
    make(
      "div",
      {},
      count === undefined
        ? ""
        : [make("span", {}, count.toLocaleString("en")), make("i", { style: `--fill: ${count / most}` })],
      make("b", {}, label),
      tools(place),
    );
  return make("div", { class: "tally" }, counts.map(bar));
}

/** Words that the user puts in order. While there is no guess, the order is sent only when it is confirmed. */
function ordering(guess, correct, words = (guess.value ?? guess.choices.map(([word]) => word).join("|")).split("|")) {
  const counts = new Map(guess.counts);
  const isScale = guess.key !== "waves";
  const change = (next) => {
    keepingFocus(() => box.replaceWith(ordering(guess, correct, next)));
    if (guess.value) correct(guess.key, next.join("|"));
  };
  const swapped = (at) => words.map((word, place) => ({ [at]: words[at + 1], [at + 1]: words[at] })[place] ?? word);
  const tool = (text, label, word, next, possible) => {
    const attributes = { class: "button tiny", title: label, "aria-label": `${label}: ${word}` };
    const made = button(text, () => possible && change(next()), { ...attributes, "aria-disabled": String(!possible) });
    made.dataset.key = `${guess.key} ${text} ${word}`;
    return made;
  };
  const tools = (at) =>
    make("span", { class: "tools" }, [
      tool("←", "Move earlier", words[at], () => swapped(at - 1), at > 0),
      isScale
        ? tool("×", "Leave out", words[at], () => words.filter((_, place) => place !== at), words.length > 2)
        : "",
      tool("→", "Move later", words[at], () => swapped(at), at < words.length - 1),
    ]);
  const add = (word) => word && !words.includes(word) && change([...words, word]);
  const adder = textBox(`${guess.key} add`, "Add an answer", "", (text) => add(text.replaceAll("|", "/")));
  adder.placeholder = "Add an answer…";
  const left = guess.choices.map(([word]) => word).filter((word) => !words.includes(word));
  const box = make(
    "div",
    { class: "ordering" },
    bars(
      words.map((word) => [word, counts.get(word)]),
      tools,
    ),
    make("div", { class: "buttons" }, [
      guess.value
        ? ""
        : button("Use this order", () => correct(guess.key, words.join("|")), { class: "button strong" }),
      button("Reverse", () => change([...words].reverse()), { "data-key": `${guess.key} reverse` }),
      isScale ? button("Skip", () => correct(guess.key, SKIP)) : "",
      isScale ? adder : "",
      ...left.map((word) => button(`+ ${word}`, () => add(word), { title: "Put it back" })),
    ]),
  );
  return box;
}

function numberedScale(guess, correct) {
  const ends = guess.value
    ?.match(/^(-?\d+)-(-?\d+)$/)
    ?.slice(1)
    .map(Number);
  const rising = ends ? `${Math.min(...ends)}-${Math.max(...ends)}` : guess.value;
  const reverse = () => correct(guess.key, `${ends[1]}-${ends[0]}`);
  const pressed = { "data-key": `${guess.key} reverse`, "aria-pressed": String(rising !== guess.value) };
  return make("div", { class: "ordering" }, [
    guess.counts.length ? bars(guess.counts) : "",
    make("div", { class: "buttons" }, [
      menu(guess, rising, (value) => correct(guess.key, value), `Scale of ${guess.title}`),
      ends ? button("Reverse", reverse, pressed) : "",
    ]),
  ]);
}

/** A question of a survey, or the order of its waves. */
function question(guess, correct) {
  const words = guess.choices.map(([word]) => word);
  const title = [make("h3", {}, guess.title), make("p", { class: "caption" }, guess.note && `Skipped: ${guess.note}.`)];
  const row = make("div", { class: guess.value ? "scale-row" : "scale-row open" }, make("div", {}, title));
  if (guess.form === "scale") row.append(numberedScale(guess, correct));
  else if (guess.value !== SKIP) row.append(ordering(guess, correct));
  else {
    const use = button("Use it…", () => offer.replaceWith(ordering({ ...guess, value: null }, correct)));
    const offer = make("div", { class: "buttons" }, use, make("span", { class: "caption" }, words.join(" · ")));
    row.append(offer);
  }
  return row;
}

function field(guess, correct) {
  const change = (value) => correct(guess.key, value);
  const control =
    guess.form === "text" ? textBox(guess.key, guess.title, guess.value, change) : menu(guess, guess.value, change);
  return make(
    "label",
    { class: guess.value === null ? "field open" : "field" },
    make("span", {}, guess.title),
    control,
  );
}

/** The file's first rows, with each column's role above it. */
function firstRows({ header, rows, guesses }) {
  const roles = header.map(
    (name) => guesses.find(({ key, value }) => key.startsWith("column:") && value === name)?.title,
  );
  const cell = (tag, at, ...content) => make(tag, { class: roles[at] ? "used" : "" }, content);
  const head = header.map((name, at) => cell("th", at, make("span", { class: "role" }, roles[at] ?? "not used"), name));
  const body = rows.map((cells) =>
    make(
      "tr",
      {},
      header.map((_, at) => cell("td", at, cells[at] ?? "")),
    ),
  );
  const table = make(
    "table",
    { class: "numbers wordy" },
    make("thead", {}, make("tr", {}, head)),
    make("tbody", {}, body),
  );
  return make("div", { class: "scrolls", tabindex: "0", role: "group", "aria-label": "The file's first rows" }, table);
}

function controls({ preview = { header: [], rows: [], guesses: [] } }, correct) {
  const isQuestion = ({ form }) => ["scale", "order"].includes(form);
  const questions = preview.guesses.filter(isQuestion);
  const [open, skipped] = [null, SKIP].map((value) => questions.filter((guess) => guess.value === value));
  const used = questions.filter((guess) => ![null, SKIP].includes(guess.value));
  const draw = (guesses) =>
    make(
      "div",
      { class: "questions" },
      guesses.map((guess) => question(guess, correct)),
    );
  const more = make(
    "details",
    {},
    make("summary", {}, `Skipped columns that could be questions (${skipped.length})`),
    draw(skipped),
  );
  Object.assign(more, { open: skippedOpen, ontoggle: () => (skippedOpen = more.open) });
  const advice = preview.guesses.find(({ key, note }) => key === "direction" && note);
  const reverse = button("Reverse the edges", () => correct("direction", "reversed"));
  const fields = preview.guesses.filter((guess) => !isQuestion(guess)).map((guess) => field(guess, correct));
  const box = make("fieldset", { class: "stack", "aria-label": "Guesses" }, [
    advice ? make("div", { class: "warning spread" }, make("p", {}, advice.note), reverse) : "",
    fields.length ? make("div", { class: "guesses" }, fields) : "",
    preview.rows.length ? firstRows(preview) : "",
    open.length > 1
      ? make(
          "div",
          {},
          button(`Skip the ${open.length} unclear questions`, () => correct("scale", SKIP)),
        )
      : "",
    open.length + used.length ? draw([...open, ...used]) : "",
    skipped.length ? more : "",
  ]);
  box.disabled = !correct;
  return box.childElementCount ? box : "";
}

function report({ found = [], skipped = [] }) {
  const list = (title, texts) =>
    texts.length
      ? [
          make("h3", {}, title),
          make(
            "ul",
            {},
            texts.map((text) => make("li", {}, text)),
          ),
        ]
      : [];
  const parts = [...list("What was found", found), ...list("What was left out", skipped)];
  return parts.length ? make("aside", { class: "stack", tabindex: "0", "aria-label": "Report" }, parts) : "";
}

/** Draw again, and put the focus and any half-typed text back. */
function keepingFocus(draw) {
  const before = /** @type {any} */ (document.activeElement);
  const typed = before?.matches("input") && before.value !== before.defaultValue ? before.value : null;
  if (typed !== null) before.onchange = null;
  draw();
  const after =
    before?.dataset.key && all(".file-preview [data-key]").find((one) => one.dataset.key === before.dataset.key);
  after?.focus({ preventScroll: true });
  if (after && typed !== null && !before.dataset.key.endsWith(" add") && typed !== after.value) {
    after.value = typed;
    after.onblur = after.onchange;
  }
}

function place() {
  if (hasSlot()) return byId("preview");
  const dialog = byId("preview-dialog") ?? document.body.appendChild(make("dialog", { id: "preview-dialog" }));
  dialog.onclose = () => (shown = null);
  if (!dialog.open) dialog.showModal();
  return dialog;
}

export function closePreview() {
  shown = null;
  byId("preview")?.replaceChildren();
  byId("preview-dialog")?.close();
}

/** Say that the file is being read again. */
export function showBusy(text) {
  const panel = document.querySelector(".file-preview");
  panel?.setAttribute("aria-busy", "true");
  panel?.querySelector(".state").replaceChildren(text);
}

/** Draw a draft's reading. Without `correct`, the file is no longer at hand. */
export function showPreview(draft, { correct, discard }) {
  const { reading, name, made } = draft;
  const [isNew, open] = [shown !== draft, reading.preview?.guesses.some(({ value }) => value === null)];
  const replacing = reading.key === "replace";
  const state = !reading.error ? "Stored" : open || replacing ? "Needs your answer" : "Not read";
  const help = correct
    ? "It is stored as shown. If a guess is wrong, change it, and the file is read again."
    : "To correct a guess, import the file again.";
  const problem = make("div", { class: "warning spread", role: "alert" }, [
    make("p", {}, reading.error, made ? " The reading before this change is still stored." : ""),
    replacing ? button("Import and replace", () => correct("replace", "yes"), { class: "button strong" }) : "",
  ]);
  const tools = [
    made || reading.asking ? button("Discard", discard) : "",
    button(reading.error ? "Close" : "Done", closePreview, { class: reading.error ? "button" : "button strong" }),
  ];
  const badge = make("span", { class: reading.error ? "state" : "state good", role: "status" }, state);
  const guesses = controls(reading, correct);
  const panel = make(
    "section",
    { class: "panel file-preview stack", tabindex: "-1", "aria-label": `How ${name} was read` },
    [
      make("header", {}, make("h2", {}, name, badge), make("div", { class: "buttons" }, tools)),
      reading.error ? problem : guesses ? make("p", { class: "caption" }, help) : "",
      make("div", { class: "reading" }, guesses, report(reading)),
    ],
  );
  shown = draft;
  keepingFocus(() => place().replaceChildren(panel));
  if (isNew) panel.focus({ preventScroll: true });
  if (isNew || reading.error) panel.scrollIntoView({ block: "nearest" });
}
