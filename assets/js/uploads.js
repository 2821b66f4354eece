// Sending a file. It streams as the request's body, so a large one never sits in the page's memory.

import { followJob } from "./jobs.js";
import { onAction } from "./page/actions.js";
import { byId, make, setProps } from "./page/dom.js";
import { notify } from "./page/notices.js";
import { request } from "./page/server.js";
import { edit, hasStage } from "./stage/index.js";

const CONTROLS = { opinions: "start", traits: "trait-source", network: "network" };

function send(url, file, progress) {
  return new Promise((resolve, reject) => {
    const request = Object.assign(new XMLHttpRequest(), { responseType: "json" });
    request.upload.onprogress = ({ loaded, total }) => progress(loaded / total);
    request.onloadend = () => {
      const fallback = request.status === 413 ? "is larger than this server accepts" : "could not be sent";
      request.status === 200
        ? resolve(request.response)
        : reject(new Error(request.response?.error ?? `${file.name} ${fallback}.`));
    };
    request.open("PUT", url);
    request.send(file);
  });
}

async function upload(kind, file, button) {
  const label = button.textContent;
  const weighted = byId("weighted")?.checked ?? false;
  const url = `api/upload/${kind}?${new URLSearchParams({ name: file.name, size: file.size, weighted })}`;
  button.disabled = true;
  try {
    await request(url); // Asks whether there is room, so that a refusal comes before the sending.
    const answer = await send(url, file, (share) => (button.textContent = `Sending… ${Math.floor(100 * share)}%`));
    if (kind === "survey") return followJob(answer.job);
    if (kind === "scenario") return location.assign(`./?${answer.link}`);
    notify(answer.summary);
    if (hasStage()) edit(CONTROLS[kind], `file:${answer.digest}`);
    else setProps("uploaded", { data: { kind, digest: answer.digest, at: Date.now() } });
  } finally {
    Object.assign(button, { disabled: false, textContent: label });
  }
}

onAction({
  upload({ kind }, button) {
    const chooser = make("input", { type: "file" });
    chooser.onchange = () => upload(kind, chooser.files[0], button).catch((error) => notify(error.message));
    chooser.click();
  },
  async "remove-stored"({ shelf, digest, name }) {
    if (!confirm(`Remove ${name}? Links that need it will stop working.`)) return;
    await request(`api/stored/${shelf}/${digest}`, "DELETE");
    setProps("uploaded", { data: { at: Date.now() } });
  },
});
