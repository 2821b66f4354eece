// Requests to the server. While it is away the page says so, and greys whatever waits for an answer.
import { byId } from "./dom.js";

const RETRY = 1500;
const PATIENCE = 8000;
const send = window.fetch.bind(window);
/** @type {Promise<void> | null} */
let returning = null;

/** A proxy answers for a server that is down. The server's own refusals are JSON. */
const fromServer = (response) => response.status <= 500 || response.headers.get("Content-Type")?.includes("json");

const answers = () => send("healthz", { signal: AbortSignal.timeout(PATIENCE) }).then(fromServer, () => false);

function showAway(away) {
  document.documentElement.classList.toggle("away", away);
  byId("away")?.toggleAttribute("hidden", !away);
}

/** Say that the server is away, and resolve once it answers again. */
export function serverReturns() {
  returning ??= (async () => {
    showAway(true);
    do await new Promise((resume) => setTimeout(resume, RETRY));
    while (!(await answers()));
    showAway(false);
    returning = null;
  })();
  return returning;
}

/** The server's response, or null if it is away. A long silence is checked, as a lost connection gives no error. */
async function attempt(url, options) {
  const doubt = setTimeout(async () => (await answers()) || serverReturns(), PATIENCE);
  const response = await send(url, options).catch(() => null);
  clearTimeout(doubt);
  return response && fromServer(response) ? response : null;
}

/**
 * A route's response. Throws its message if it refuses, and throws if the server is away.
 * @returns {Promise<Response>}
 */
export async function request(url, method = "GET", body = undefined) {
  const headers = { "Content-Type": "application/json" };
  const response = await attempt(url, { method, body: JSON.stringify(body), headers });
  if (response?.ok) return response;
  if (!response) serverReturns();
  const answer = await response?.json().catch(() => null);
  const error = new Error(answer?.error ?? "The server does not answer. Try again in a moment.");
  throw Object.assign(error, { away: !response, status: response?.status });
}

/** Grey the outputs of a callback that refused a new choice, since they belong to the choice before. */
async function markOutputs(asked, response) {
  const small = Number(response.headers.get("Content-Length")) < 2000;
  const answer = small && response.status === 200 ? await response.clone().json() : {};
  const refused = !response.ok || (answer.sideUpdate?.notice && !Object.keys(answer.response ?? {}).length);
  if (response.status === 204 || (refused && !asked.changedPropIds?.some((id) => id.endsWith(".value")))) return;
  for (const { id, property } of [asked.outputs ?? []].flat(2)) {
    if (["children", "figure"].includes(property)) byId(id)?.toggleAttribute("data-outdated", Boolean(refused));
  }
}

/** Dash drops a callback that gets no answer. Hold it instead, and send it again when the server is back. */
export function holdCallbacks() {
  window.fetch = async (url, options) => {
    if (!String(url).includes("_dash-update-component")) return send(url, options);
    for (;;) {
      const response = await attempt(url, options);
      if (response) {
        await markOutputs(JSON.parse(String(options.body)), response).catch(() => {});
        return response;
      }
      await serverReturns();
    }
  };
}
