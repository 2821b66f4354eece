// Plotly itself, from the address that Dash's graphs use, so that a browser fetches it once.
import { byId, make } from "./dom.js";
import { serverReturns } from "./server.js";

/** @type {Promise<any> | null} */
let loading = null;

async function load() {
  const src = JSON.parse(byId("_dash-config").textContent).plotlyjs_url;
  while (!window.Plotly) {
    const script = document.head.appendChild(make("script", { src }));
    const { type } = await new Promise((done) => Object.assign(script, { onload: done, onerror: done }));
    if (type === "error") await serverReturns();
  }
  return window.Plotly;
}

export function loadPlotly() {
  loading ??= load();
  return loading;
}
