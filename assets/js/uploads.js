// Sending a file, and sending it again with each correction. The server keeps no file, so the page holds it.
import { drawJobsOf, followJob, refreshJobs } from "./jobs.js";
import { onAction } from "./page/actions.js";
import { all, listen, make, setProps } from "./page/dom.js";
import { notify } from "./page/notices.js";
import { request } from "./page/server.js";
import { closePreview, hasSlot, previewed, showBusy, showPreview } from "./preview.js";
import { edit, hasStage } from "./stage/index.js";

const CONTROLS = { opinions: "start", traits: "trait-source", network: "network" };

/**
 * A file on its way in. `reading` is the server's last word on it, and `made` the item that it added.
 * @typedef {{kind: string, name: string, answers: Record<string, string>, file?: File, job?: string,
 *   reading?: any, made?: string, busy?: boolean, outdated?: boolean, before?: Record<string, string>}} Draft
 */

/** @type {Map<string, Draft>} The surveys, by their jobs. */
const imports = new Map();

const changed = (data = {}) =>
  document.getElementById("stored") && setProps("uploaded", { data: { ...data, at: Date.now() } });

/** The file streams as the request's body, so a large one never sits in the page's memory. */
async function send({ kind, file, answers }, progress) {
  const query = { name: file.name, size: file.size, confirm: "true", answers: JSON.stringify(answers) };
  const url = `api/upload/${kind}?${new URLSearchParams(query)}`;
  await request(url); // Asks whether there is room, so that a refusal comes before the sending.
  return new Promise((resolve, reject) => {
    const sending = Object.assign(new XMLHttpRequest(), { responseType: "json" });
    sending.upload.onprogress = ({ loaded, total }) =>
      progress(loaded < total ? `Sending… ${Math.floor((100 * loaded) / total)}%` : "Reading…");
    sending.onloadend = () => {
      const { status, response } = sending;
      const problem = status === 413 ? "is larger than this server accepts" : "could not be sent. Choose it again";
      if (status === 200 || response?.preview) resolve(response);
      else reject(new Error(response?.error ?? `${file.name} ${problem}.`));
    };
    sending.open("PUT", url);
    sending.send(file);
  });
}

/** Take back what a draft stored, now that it is read in another way. */
async function withdraw(draft) {
  if (draft.made) await request(`api/stored/${draft.made}`, "DELETE");
  draft.made = undefined;
}

async function readTable(draft, progress) {
  const reading = await send(draft, progress);
  const { digest, store, fresh, error, summary, preview } = reading;
  if (hasStage()) {
    if (digest) edit(CONTROLS[draft.kind], `file:${digest}`);
  } else if (digest) {
    if (draft.made !== `${store}/${digest}`) await withdraw(draft);
    if (fresh) draft.made = `${store}/${digest}`;
    changed({ kind: draft.kind, digest });
  }
  const worthALook = preview.guesses.some((guess) => error || guess.note);
  if (hasSlot() || worthALook || draft.reading) arrive(draft, reading, true);
  else notify(error ?? summary);
}

async function readSurvey(draft, progress) {
  if (draft.reading?.asking) await request(`api/jobs/${draft.job}`, "PUT", { answers: draft.answers });
  else {
    await withdraw(draft);
    if (draft.job) await request(`api/jobs/${draft.job}`, "DELETE");
    draft.job = (await send(draft, progress)).job;
    imports.set(draft.job, draft);
  }
  await followJob(draft.job);
}

function abandon(draft) {
  draft.busy = false;
  if (previewed() === draft) closePreview();
  changed();
}

/** @param {Draft} draft */
async function read(draft, progress = showBusy) {
  Object.assign(draft, { busy: true, outdated: false });
  try {
    await (draft.kind === "survey" ? readSurvey : readTable)(draft, progress);
  } catch (error) {
    draft.busy = false;
    if (!draft.reading) throw error;
    // The preview goes back to the last reading, and so must the corrections.
    Object.assign(draft, { answers: draft.before ?? {}, outdated: false });
    arrive(draft, { ...draft.reading, error: error.message }, false);
  }
}

/** Show a reading, unless the user has corrected something more meanwhile. */
function arrive(draft, reading, wanted) {
  Object.assign(draft, { reading, busy: false });
  if (draft.outdated) void read(draft);
  else if (wanted || previewed() === draft) show(draft);
}

function show(draft) {
  const correct = (key, value) => {
    if (!draft.busy) draft.before = { ...draft.answers };
    // The order of the waves belongs to their column, and consent to replace answers to one reading.
    if (key === "column:wave") delete draft.answers.waves;
    delete draft.answers.replace;
    draft.answers[key] = value;
    showBusy("Reading…");
    if (draft.busy) draft.outdated = true;
    else read(draft);
  };
  const discard = async () => {
    await withdraw(draft);
    if (draft.job) await request(`api/jobs/${draft.job}`, "DELETE");
    abandon(draft);
    refreshJobs();
  };
  showPreview(draft, { correct: draft.file || draft.reading.asking ? correct : null, discard });
}

/** A survey's job has ended or asks something. After a reload, only one that asks can still be corrected. */
function drawImport(job) {
  const { answers = {}, stored, fresh } = job.result;
  /** @type {Draft} */
  const draft = imports.get(job.id) ?? {
    kind: "survey",
    name: job.title.replace(/^Import /, ""),
    answers,
    job: job.id,
  };
  if (draft.job !== job.id) return [];
  imports.set(job.id, draft);
  if (stored && fresh) draft.made = stored.join("/");
  const reading = { ...job.result, asking: job.state === "asking", error: job.state === "done" ? "" : job.message };
  const free = !previewed()?.reading.asking;
  arrive(draft, reading, free && Boolean(draft.busy || reading.asking));
  const data = { type: "button", class: "button", "data-action": "show-import", "data-job": job.id };
  return [make("button", data, reading.asking ? "Answer" : "How it was read")];
}

async function upload(button, files) {
  const { kind } = button.dataset;
  const label = button.textContent;
  const progress = (text) => (button.textContent = text);
  if (button.disabled) return;
  if (files.length > 1 && kind !== "survey") return notify("Give one file at a time here.");
  button.disabled = true;
  try {
    for (const file of files) {
      const draft = { kind, file, name: file.name, answers: {} };
      if (kind === "scenario") location.assign(`./?${(await send(draft, progress)).link}`);
      else await read(draft, progress);
    }
  } catch (error) {
    notify(error.message);
  } finally {
    Object.assign(button, { disabled: false, textContent: label });
  }
}

drawJobsOf("import", drawImport);
onAction({
  upload({ kind }, button) {
    const chooser = make("input", { type: "file" });
    chooser.multiple = kind === "survey";
    chooser.onchange = () => upload(button, [...chooser.files].sort(byName));
    chooser.click();
  },
  "show-import": ({ job }) => show(imports.get(job)),
});

const byName = (one, other) => one.name.localeCompare(other.name, "en", { numeric: true });

for (const type of ["dragover", "dragleave", "drop"]) {
  listen(type, (event) => {
    const zones = all(".drop-zone");
    if (!zones.length || !event.dataTransfer.types.includes("Files") || event.target.matches?.("input")) return;
    event.preventDefault(); // A file that misses its zone would otherwise replace the page.
    const zone = zones.find((one) => (one.closest(".intake") ?? one).contains(event.target));
    for (const one of zones) one.classList.toggle("over", one === zone && type === "dragover");
    if (zone && type === "drop") upload(zone.querySelector("button"), [...event.dataTransfer.files].sort(byName));
  });
}

// A file that was removed, or whose import was cancelled, has no reading to correct.
listen("cbdash:removed", ({ detail }) => {
  const { job, reading } = previewed() ?? {};
  if (detail && [job, reading?.digest, reading?.stored?.[1]].includes(detail)) abandon(previewed());
});
