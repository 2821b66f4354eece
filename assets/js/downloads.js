// Taking things away: the link, code, files, images and tables.
import { onAction } from "./page/actions.js";
import { all, byId, listen, make } from "./page/dom.js";
import { notify } from "./page/notices.js";
import { request } from "./page/server.js";
import { csvCell, slug } from "./page/text.js";
import { address, playhead, state } from "./stage/index.js";

const TITLE_ROOM = 64;

function save(blob, name) {
  const link = make("a", { href: URL.createObjectURL(blob), download: name });
  link.click();
  setTimeout(() => URL.revokeObjectURL(link.href), 60000);
}

/** Browsers offer their clipboard only on https and on localhost; a lab's plain http needs the old way. */
async function copy(text) {
  if (navigator.clipboard) return navigator.clipboard.writeText(text);
  const holder = document.body.appendChild(make("textarea", {}, text));
  holder.select();
  document.execCommand("copy");
  holder.remove();
}

const ofRun = (route, more = {}) => `api/${route}?${new URLSearchParams({ link: state.link, ...more })}`;
const titleOf = (card) => card.querySelector("h2, h3")?.textContent ?? "cbdash";
/** What a card shows: the choices in the menus that it names. */
const aboutOf = (card) =>
  (card.dataset.about?.split(" ") ?? []).map((id) => byId(id).selectedOptions[0].text).join(", ");
const fileName = (card) => slug(`${titleOf(card)} ${aboutOf(card)}`);

/** Fetched first, so that a refusal is a notice and does not replace the page. */
async function saveFrom(url) {
  const response = await request(url);
  save(await response.blob(), response.headers.get("Content-Disposition").match(/filename="?([^";]+)/)[1]);
}
const exportRun = ({ name }) => saveFrom(ofRun(`export/${name}`));

listen("click", (event) => {
  const link = event.target.closest("a[href^='api/']");
  if (!link) return;
  event.preventDefault();
  saveFrom(link.href).catch((error) => notify(error.message));
});

/** A run's figure comes from the server, with the marks that the canvas shows; any other is as on the page. */
async function figureIn(card) {
  const { figure } = card.dataset;
  if (figure) {
    const { pin } = state;
    const url = ofRun(`figure/${figure}`, { step: playhead.step, ...(pin === null ? {} : { pin }) });
    return { ...(await (await request(url)).json()), size: [figure === "trajectories" ? 960 : 720, 560] };
  }
  const plot = card.querySelector(".js-plotly-plot");
  if (!plot?.data.length) throw new Error("This figure is empty, so there is nothing to save.");
  const layout = { ...structuredClone(plot.layout), paper_bgcolor: "#fff" };
  const title = [titleOf(card), aboutOf(card)].filter(Boolean).join(" · ");
  const text = title.replaceAll("&", "&amp;").replaceAll("<", "&lt;");
  layout.title = { text, font: { size: 15 }, x: 0.02, y: 1, yanchor: "top", pad: { t: 12, b: 12 }, automargin: true };
  layout.margin.t += TITLE_ROOM;
  if (layout.legend.yref === "container") layout.legend.y = 1 - 50 / plot.clientHeight;
  return { data: plot.data, layout, size: [Math.max(plot.clientWidth, 720), plot.clientHeight + TITLE_ROOM] };
}

onAction({
  async export({ name }, button) {
    button.disabled = true;
    const slow = setTimeout(() => notify(`Preparing ${name}…`), 400);
    try {
      await exportRun({ name });
    } finally {
      clearTimeout(slow);
      button.disabled = false;
    }
  },
  async "copy-link"() {
    await copy(address().href);
    const warning = " It names your uploaded data: anyone who has the link can open that data on this server.";
    notify(`The link is copied.${state.holdsUploads ? warning : ""}`);
  },
  async "copy-python"() {
    const { code, needsFile } = await (await request(ofRun("python"))).json();
    await copy(code);
    if (needsFile) await exportRun({ name: "scenario.json" });
    notify(`The code is copied.${needsFile ? " It reads scenario.json, which was just saved." : ""}`);
  },
  async image({ format }, button) {
    const card = button.closest(".panel");
    const {
      data,
      layout,
      size: [width, height],
    } = await figureIn(card);
    await window.Plotly.downloadImage(
      { data, layout },
      { format, width, height, scale: format === "png" ? 3 : 1, filename: fileName(card) },
    );
  },
  table(_, button) {
    const card = button.closest(".panel");
    const tables = all("table", card);
    const lines = (table) => [
      ...(tables.length > 1 ? [csvCell(table.parentElement.ariaLabel)] : []),
      ...[...table.rows].map((row) => [...row.cells].map((one) => csvCell(one.textContent)).join(",")),
      "",
    ];
    save(new Blob(["\uFEFF", tables.flatMap(lines).join("\r\n")], { type: "text/csv" }), `${fileName(card)}.csv`);
  },
});
