// What every page needs: buttons that name an action, the theme, the palette and notices.
(() => {
  const cb = (window.cbdash ??= {});
  const root = document.documentElement;
  const safePalette = () => document.cookie.includes("cbdash_palette=safe");

  /** Run something once Dash has put an element in the document. */
  cb.whenPresent = (selector, act, inside = document) => {
    const found = inside.querySelector(selector);
    if (found) return void act(found);
    const observer = new MutationObserver(() => {
      if (!inside.querySelector(selector)) return;
      observer.disconnect();
      act(inside.querySelector(selector));
    });
    observer.observe(inside, { childList: true, subtree: true });
  };

  /** Dash gives a slider's handle no name that a screen reader could say. */
  cb.nameSlider = (row) =>
    cb.whenPresent(
      "[role=slider]",
      (handle) => handle.setAttribute("aria-label", row.querySelector("label").textContent),
      row,
    );

  cb.notify = (text) => window.dash_clientside.set_props("notice", { children: text, is_open: true });

  /** The body of a route's answer, or its message as an error. */
  cb.request = async (url, method = "GET", body = undefined) => {
    const response = await fetch(url, {
      method,
      body: JSON.stringify(body),
      headers: { "Content-Type": "application/json" },
    }).catch(() => null);
    if (response?.ok) return response;
    const answer = await response?.json().catch(() => null);
    throw new Error(answer?.error ?? "The server does not answer. Try again in a moment.");
  };

  function showSwitches() {
    document.getElementById("theme").setAttribute("aria-pressed", root.dataset.bsTheme === "dark");
    document.getElementById("palette").setAttribute("aria-pressed", safePalette());
  }

  Object.assign((cb.actions ??= {}), {
    scroll({ target }) {
      document.getElementById(target).scrollIntoView();
      document.querySelector(`#${target} input`).focus({ preventScroll: true });
    },
    theme() {
      root.dataset.bsTheme = root.dataset.bsTheme === "dark" ? "light" : "dark";
      showSwitches();
      cb.player.draw();
      cb.picker.draw();
      localStorage.setItem("cbdash-theme", root.dataset.bsTheme);
    },
    palette() {
      const path = new URL("./", location.href).pathname;
      document.cookie = `cbdash_palette=${safePalette() ? "paper" : "safe"}; path=${path}; max-age=31536000; samesite=lax`;
      showSwitches();
      cb.player.state.frames ? cb.explorer.redrawAll() : location.reload();
    },
  });

  function closeMenus(except) {
    for (const menu of document.querySelectorAll(".menu[open]")) menu.open = menu === except;
  }

  document.addEventListener("click", async ({ target }) => {
    const button = target.closest("[data-action]");
    closeMenus(target.closest("summary")?.parentElement);
    try {
      await cb.actions[button?.dataset.action]?.(button.dataset, button);
    } catch (error) {
      cb.notify(error.message);
    }
  });
  document.addEventListener("keydown", ({ key }) => key === "Escape" && closeMenus());

  (window.dash_clientside ??= {}).shell = {
    "write-query": (query) => void history.replaceState(null, "", `?${query}`),
    "scroll-to-top": () => void scrollTo({ top: 0, behavior: "smooth" }),
    "go-to": ([href]) => void location.assign(href),
  };

  if (/^#[\w-]+$/.test(location.hash))
    cb.whenPresent(location.hash, (target) => setTimeout(() => target.scrollIntoView(), 1200));
  cb.whenPresent("#theme", showSwitches);
  cb.whenPresent("#navigation [aria-current=page]", (link) => (document.title = `${link.textContent} · cbdash`));
})();
