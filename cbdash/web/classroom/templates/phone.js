// The phone's page. It has one request in flight at a time, and keeps a tap until the server confirms it.
const POLL = 1500;
const PATIENCE = 6000;

/** @type {(id: string) => any} */
const byId = (id) => document.getElementById(id);
const code = document.querySelector("main")?.dataset.code;
const buttons = [...byId("answers").children];

/** @typedef {{round: number, open: boolean, answer: number?, tap: number, last: number?, neighbours: number[]}} Sight */
/** @type {Sight?} What the server last said. */
let sight = null;
/** @type {{round: number, answer: number, tap: number}?} A tap that it has not confirmed. */
let unsent = null;
let taps = 0;
let trouble = "";
let missed = "";
let busy = false;
let ended = false;
let timer = 0;

function keep(tap) {
  unsent = tap;
  try {
    if (tap) localStorage.setItem(`cbdash-tap-${code}`, JSON.stringify(tap));
    else localStorage.removeItem(`cbdash-tap-${code}`);
  } catch {
    // Without storage a tap survives a dropped connection, but not a reload during it.
  }
}

/** A screen reader speaks each change, so leave equal text alone. */
function write(id, text) {
  if (byId(id).textContent !== text) byId(id).textContent = text;
}

function chips(id, answers) {
  if (byId(id).textContent.trim() === answers.join(" ")) return;
  const chip = (answer) => [Object.assign(document.createElement("b"), { textContent: answer }), " "];
  byId(id).replaceChildren(...answers.flatMap(chip));
}

function hint({ round, open, neighbours }) {
  if (!open) return "Look at the projector. The next round will appear here.";
  if (neighbours.length) return "Answer again. You can keep your answer or change it.";
  return round > 1 ? "Give your own answer first. You will see neighbours next round." : "Tap your answer.";
}

function status() {
  if (trouble) return unsent ? `${trouble} Your ${unsent.answer} will be sent when it can.` : trouble;
  if (unsent) return `Sending ${unsent.answer}…`;
  if (missed || !sight || sight.answer === null) return missed;
  return `Your answer, ${sight.answer}, is saved.${sight.open ? " You can change it until the round closes." : ""}`;
}

function show() {
  for (const button of buttons) {
    const answer = Number(button.value);
    button.setAttribute("aria-pressed", !unsent && sight?.answer === answer);
    button.setAttribute("aria-disabled", ended || sight?.open === false);
    button.classList.toggle("sending", unsent?.answer === answer);
  }
  write("status", status());
  byId("status").classList.toggle("trouble", Boolean(trouble || missed));
  if (ended) byId("news").hidden = true;
  if (!sight) return;
  write("round", `Round ${sight.round}${sight.open ? "" : " is closed"}`);
  write("hint", hint(sight));
  byId("heard").hidden = !sight.neighbours.length;
  chips("last", sight.last === null ? [] : [sight.last]);
  chips("neighbours", sight.neighbours);
}

async function exchange() {
  // A tap made before the first reply belongs to whichever round that reply names.
  if (unsent && sight && !unsent.round) keep({ ...unsent, round: sight.round, tap: sight.tap + 1 });
  const sent = unsent?.round ? unsent : null;
  const post = { method: "POST", body: JSON.stringify(sent), headers: { "Content-Type": "application/json" } };
  const patience = new AbortController();
  const clock = setTimeout(() => patience.abort(), PATIENCE);
  const response = await fetch(`${code}/${sent ? "answer" : "seat"}`, { ...(sent && post), signal: patience.signal });
  const reply = await response.json().finally(() => clearTimeout(clock));
  trouble = reply.error ?? "";
  if (response.status === 410) {
    ended = true;
    trouble = "This room has ended, and its answers are deleted.";
  }
  if (ended || response.status === 400) keep(null);
  if (!response.ok) return;
  if (reply.open && !(sight?.open && sight.round === reply.round)) missed = "";
  if (sent && unsent === sent) {
    keep(null);
    // The first reply to this tap may have been lost, so a closed round can hold it after all.
    const held = reply.round === sent.round ? reply.answer : reply.last;
    if (held !== sent.answer) missed = `Round ${sent.round} closed before your ${sent.answer} arrived.`;
  }
  sight = reply;
}

async function sync() {
  if (busy || ended) return;
  busy = true;
  clearTimeout(timer);
  await exchange().catch(() => {
    trouble = "No connection. Trying again by itself.";
  });
  busy = false;
  show();
  // Chance spreads the phones out, so that they do not all ask at once after a restart.
  timer = window.setTimeout(sync, unsent && !trouble ? 0 : POLL * (0.8 + 0.4 * Math.random()));
}

for (const button of buttons) {
  button.addEventListener("click", () => {
    if (ended || sight?.open === false) return;
    taps = Math.max(taps, sight?.tap ?? 0, unsent?.tap ?? 0) + 1;
    missed = "";
    keep({ round: sight?.round ?? 0, answer: Number(button.value), tap: taps });
    show();
    sync();
  });
}
addEventListener("online", sync);
document.addEventListener("visibilitychange", sync);

for (const time of document.querySelectorAll("time")) {
  const at = new Date(Number(time.dataset.at) * 1000);
  time.textContent = at.toLocaleString("en-GB", { dateStyle: "long", timeStyle: "short" });
}
try {
  unsent = JSON.parse(localStorage.getItem(`cbdash-tap-${code}`) ?? "null");
} catch {
  // As in `keep`.
}
sync();
