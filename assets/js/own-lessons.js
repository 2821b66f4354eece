// Making, opening and deleting a visitor's own lessons.
import { mountEditor } from "./learn/editor.js";
import { onAction } from "./page/actions.js";
import { byId, make, whenPresent } from "./page/dom.js";
import { request } from "./page/server.js";
import { address } from "./stage/index.js";

const edit = (name, slide = 1) => location.assign(`learn?edit=${name}&slide=${slide}`);

/** A second click, made while the first is on its way, would add a second lesson or slide. */
async function post(button, url, body) {
  button.disabled = true;
  try {
    return await (await request(url, "POST", body)).json();
  } catch (error) {
    button.disabled = false;
    throw error;
  }
}

async function openFile(file) {
  const url = `api/upload/lesson?${new URLSearchParams({ name: file.name })}`;
  const response = await fetch(url, { method: "PUT", body: file }).catch(() => null);
  const answer = await response?.json().catch(() => null);
  if (answer?.name) edit(answer.name);
  else byId("lesson-problem").textContent = answer?.error ?? `${file.name} could not be sent. It may be too large.`;
}

onAction({
  "add-to-lesson": () => location.assign(`learn?${new URLSearchParams({ add: address().search.slice(1) })}`),
  async "new-lesson"({ copyOf, address }, button) {
    edit((await post(button, "api/lessons", { copy_of: copyOf, address })).name);
  },
  async "append-slide"({ name, address }, button) {
    edit(name, (await post(button, `api/lessons/${name}/slides`, { address })).slide);
  },
  "open-lesson"() {
    const chooser = make("input", { type: "file" });
    chooser.onchange = () => openFile(chooser.files[0]);
    chooser.click();
  },
  async "delete-lesson"({ name, title }) {
    if (!confirm(`Delete ${title}? Its links will stop working.`)) return;
    await request(`api/lessons/${name}`, "DELETE");
    location.reload();
  },
});

// The Back button can bring a page back as it was left, and the lessons may have changed since.
addEventListener(
  "pageshow",
  ({ persisted }) => persisted && document.querySelector(".own-lessons, #lesson-editor") && location.reload(),
);
whenPresent("#lesson-editor", mountEditor);
