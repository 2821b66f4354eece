// The notice in the corner. Each one gets its whole time, also when it replaces another.
import { byId, clientside, setProps } from "./dom.js";

const SHOWN = 12_000;
let timer;

/** @param {string} text */
export const notify = (text) => setProps("notice", { children: text, is_open: true });

function startTimer() {
  clearTimeout(timer);
  timer = setTimeout(
    () => (byId("notice")?.matches(":hover") ? startTimer() : setProps("notice", { is_open: false })),
    SHOWN,
  );
}

clientside("shell", { notice: startTimer });
