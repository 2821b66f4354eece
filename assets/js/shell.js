// What every page needs: buttons that name an action, the theme, the palette and notices.
import { onAction } from "./page/actions.js";
import { all, byId, clientside, expose, listen, whenPresent } from "./page/dom.js";
import { holdCallbacks } from "./page/server.js";

const root = document.documentElement;
const safePalette = () => document.cookie.includes("cbdash_palette=safe");

function showSwitches() {
  byId("theme").setAttribute("aria-pressed", root.dataset.bsTheme === "dark");
  byId("palette").setAttribute("aria-pressed", safePalette());
}

onAction({
  theme() {
    root.dataset.bsTheme = root.dataset.bsTheme === "dark" ? "light" : "dark";
    showSwitches();
    dispatchEvent(new Event("themechange"));
    localStorage.setItem("cbdash-theme", root.dataset.bsTheme);
  },
  palette() {
    const path = new URL("./", location.href).pathname;
    document.cookie = `cbdash_palette=${safePalette() ? "paper" : "safe"}; path=${path}; max-age=31536000; samesite=lax`;
    showSwitches();
    // A page that can redraw itself cancels the event.
    if (dispatchEvent(new Event("palettechange", { cancelable: true }))) location.reload();
  },
});

function closeMenus(except) {
  for (const menu of all(".menu[open]")) menu.open = menu === except;
}

listen("click", ({ target }) => closeMenus(target.closest(".menu > summary")?.parentElement));
listen("keydown", ({ key }) => key === "Escape" && closeMenus());

clientside("shell", {
  "write-query": (query) => void history.replaceState(null, "", `?${query}`),
  "go-to": ([href]) => void location.assign(href),
});
holdCallbacks();
expose({ plotOf: (id) => document.querySelector(`#${id} .js-plotly-plot`) });

if (/^#[\w-]+$/.test(location.hash))
  whenPresent(location.hash, (target) => setTimeout(() => target.scrollIntoView(), 1200));
// A class, since `:has()` on the body makes Chromium restyle the whole page at every redraw.
whenPresent(".frameless", () => document.body.classList.add("without-top"));
whenPresent("#theme", showSwitches);
whenPresent("#navigation [aria-current=page]", (link) => (document.title = `${link.textContent} · cbdash`));
