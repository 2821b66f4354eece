// What takes longer, and so loads once the controls rest: the network's metrics, and the figures of many seeds.
import { all, byId, make } from "../page/dom.js";
import { request, serverReturns } from "../page/server.js";
import { term } from "../page/terms.js";
import { drawing, idle, say } from "./connection.js";
import { write } from "./legends.js";
import { repaint, slowDescriptions } from "./plots.js";
import { on, state } from "./state.js";

const REST = 200;
/** The question that the page has the answer to. */
let answered = null;
let [timer, asking] = [0, false];

function question() {
  const slow = { graph: true, seeds: true, measure: state.view.band };
  const { link, pin, measure, faint, sides } = drawing();
  return { link, pin, measure, faint, sides, figures: state.figures.filter((name) => slow[name]) };
}

const fresh = () => answered === JSON.stringify(question());

/** @param {import("./message.js").SlowView} view */
function show({ figures, metrics }) {
  Object.assign(slowDescriptions, figures);
  const rows = (listed) =>
    listed.map((one) => make("div", {}, make("dt", {}, term(one.term, one.label)), make("dd", {}, one.text)));
  if (metrics) write(byId("metrics"), metrics, rows);
  for (const panel of all(".figure.seeds, #metrics")) panel.classList.remove("stale");
  repaint();
}

async function load() {
  const asked = question();
  if (asking || fresh() || !idle() || !asked.figures.length) return;
  asking = true;
  try {
    const view = await (await request("api/slow", "POST", asked)).json();
    if (JSON.stringify(asked) === JSON.stringify(question())) {
      answered = JSON.stringify(asked);
      show(view);
    }
  } catch (error) {
    if (error.away) await serverReturns();
    else {
      say([error.message]);
      answered = JSON.stringify(asked);
    }
  }
  asking = false;
  load();
}

on("view", () => {
  clearTimeout(timer);
  if (fresh()) return;
  answered = null;
  delete slowDescriptions.measure;
  for (const panel of all(".figure.seeds, #metrics")) panel.classList.add("stale");
});
on("rest", () => {
  timer = setTimeout(load, REST);
});
