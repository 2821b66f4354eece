// Stores a lesson as it is edited, one request at a time, and says whether that worked.
import { request, serverReturns } from "../page/server.js";

const PAUSE = 400;

/**
 * @param {string} name The lesson's name on the server.
 * @param {string} revision The state that the server holds.
 * @param {() => object} current
 * @param {(state: "saving" | "saved" | "away" | "refused", reason?: string) => void} report
 */
export function autosave(name, revision, current, report) {
  let stored = JSON.stringify(current());
  let timer;
  let sending = null;
  const unsaved = () => JSON.stringify(current()) !== stored;

  async function send() {
    while (unsaved()) {
      const text = JSON.stringify(current());
      try {
        const response = await request(`api/lessons/${name}`, "PUT", { lesson: current(), revision });
        ({ revision } = await response.json());
        stored = text;
      } catch (error) {
        report(error.away ? "away" : "refused", error.message);
        if (!error.away) return false;
        await serverReturns();
      }
    }
    report("saved");
    return true;
  }

  /** Resolves to whether the server holds every change. */
  function flush() {
    clearTimeout(timer);
    sending ??= send().finally(() => (sending = null));
    return sending;
  }

  addEventListener("beforeunload", (event) => {
    if (!unsaved()) return;
    flush();
    event.preventDefault();
  });
  return {
    flush,
    unsaved,
    changed() {
      if (!sending) report("saving");
      clearTimeout(timer);
      timer = setTimeout(flush, PAUSE);
    },
    /** Let the page be left, since the changes are kept elsewhere or are not wanted. */
    abandon() {
      stored = JSON.stringify(current());
    },
  };
}
