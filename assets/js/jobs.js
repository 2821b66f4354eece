// The list of a visitor's background jobs. They live on the server, so they outlast a reload.
import { onAction } from "./page/actions.js";
import { byId, clientside, make, setProps, whenPresent } from "./page/dom.js";
import { request } from "./page/server.js";

const POLL = 400;
const active = (job) => ["queued", "running"].includes(job.state);
const followed = new Set();
let timer = null;

function status(job) {
  if (job.stalled && active(job)) return "The server's disk is full. The job goes on when there is room.";
  if (job.state === "queued")
    return job.ahead ? `Waiting behind ${job.ahead} other ${job.ahead > 1 ? "jobs" : "job"}` : "Starting…";
  if (job.state !== "running") return job.message || "Done.";
  const seconds = Math.ceil(job.seconds_left);
  const left = !seconds
    ? ""
    : seconds < 90
      ? `, about ${seconds} s left`
      : `, about ${Math.round(seconds / 60)} min left`;
  return `${Math.floor(100 * job.fraction)}%${left}`;
}

function parts(job) {
  const button = (text, data) => make("button", { type: "button", class: "button", "data-job": job.id, ...data }, text);
  const { key, choices = {}, href, found = [], skipped = [] } = job.result;
  const report = [...found, ...skipped.map((text) => `Skipped: ${text}`)];
  return [
    make("b", {}, job.title),
    active(job) ? make("progress", { "aria-label": job.title }) : "",
    make("span", { class: job.state === "failed" ? "status bad" : "status" }),
    ...Object.entries(choices).map(([choice, label]) =>
      button(label, { "data-action": "answer-job", "data-choice": choice }),
    ),
    key?.startsWith("scale:")
      ? make("label", {}, make("input", { type: "checkbox" }), " The same for every unclear question")
      : "",
    href ? make("a", { href, class: "button" }, "Show") : "",
    button(active(job) || job.state === "asking" ? "Cancel" : "Dismiss", { "data-action": "remove-job" }),
    report.length
      ? make(
          "ul",
          {},
          report.map((text) => make("li", {}, text)),
        )
      : "",
  ];
}

/** Rows change in place, newest first, so that a button keeps the focus and a click is not lost. */
function show(list, jobs) {
  for (const row of [...list.children]) if (!jobs.some((job) => job.id === row.dataset.id)) row.remove();
  for (const job of jobs) {
    const row =
      list.querySelector(`[data-id="${job.id}"]`) ??
      list.insertBefore(make("div", { class: "job", "data-id": job.id }), list.firstChild);
    const phase = active(job) ? "active" : `${job.state} ${job.message}`;
    if (row.dataset.phase !== phase) row.replaceChildren(...parts(job));
    row.dataset.phase = phase;
    row.querySelector(".status").textContent = status(job);
    row.querySelector("progress")?.setAttribute("value", job.fraction);
  }
}

async function poll() {
  const list = byId("jobs");
  if (!list) return;
  const jobs = await request("api/jobs").then(
    (response) => response.json(),
    () => null,
  );
  clearTimeout(timer);
  if (!jobs) return void (timer = setTimeout(poll, 5 * POLL));
  const mine = jobs.filter((job) => list.dataset.kinds.split(" ").includes(job.kind));
  const ended = [...followed].filter((id) => !mine.some((job) => job.id === id && active(job)));
  for (const id of ended) followed.delete(id);
  for (const job of mine.filter(active)) followed.add(job.id);
  if (ended.length) setProps("jobs-finished", { data: Date.now() });
  // A finished study is on the page already, and needs no row.
  show(
    list,
    mine.filter((job) => !(job.state === "done" && ["study", "sweep", "vary"].includes(job.kind))),
  );
  if (mine.some(active)) timer = setTimeout(poll, POLL);
}

export const followJob = (id) => {
  followed.add(id);
  return poll();
};
onAction({
  "remove-job": ({ job }) => request(`api/jobs/${job}`, "DELETE").then(poll),
  "answer-job": async ({ job, choice }, button) => {
    await request(`api/jobs/${job}`, "PUT", {
      choice,
      for_all: Boolean(button.parentElement.querySelector(":checked")),
    });
    await followJob(job);
  },
});
clientside("jobs", { started: (job) => void (job && followJob(job[0])) });
whenPresent("#jobs", poll);
