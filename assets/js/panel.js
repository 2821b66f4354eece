// The Data page's form that scores the models on a researcher's panel.
import { byId, make, whenPresent } from "./page/dom.js";
import { request } from "./page/server.js";

let latest = 0;

async function score(event) {
  event.preventDefault();
  const turn = ++latest;
  const body = event.submitter?.name === "sample" ? new URLSearchParams({ sample: "1" }) : new FormData(event.target);
  const result = byId("panel-result");
  result.replaceChildren(make("p", { class: "caption" }, "Fitting the models. A large panel can take a minute…"));
  const answer = await fetch("api/panel", { method: "POST", body })
    .then((response) => response.json())
    .catch(() => ({ error: "The files did not reach the server. If you have changed one, choose it again." }));
  if (turn !== latest) return;
  if (answer.error) return result.replaceChildren(make("p", { class: "warning", role: "alert" }, answer.error));
  result.innerHTML = answer.html;
  byId("panel-csv").href = `data:text/csv;charset=utf-8,${encodeURIComponent(answer.csv)}`;
}

/** Scores belong to the files that gave them. */
function forget() {
  latest += 1;
  byId("panel-result").replaceChildren();
}

whenPresent("#panel", async (section) => {
  section.innerHTML = (await (await request("api/panel")).json()).html;
  section.addEventListener("submit", score);
  section.addEventListener("input", forget);
});
