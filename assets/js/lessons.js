// A lesson hides the future until a prediction is made, and then plays it.
(() => {
  const cb = (window.cbdash ??= {});
  const explanation = () => document.getElementById("explanation");

  function reveal(chosen) {
    for (const choice of document.querySelectorAll(".choice")) {
      choice.classList.add("settled");
      choice.setAttribute("aria-pressed", choice === chosen);
    }
    document.getElementById("mark").textContent = !chosen
      ? ""
      : chosen.dataset.right === "true"
        ? "Right. "
        : "Not quite. ";
    explanation().hidden = false;
    explanation().focus({ preventScroll: true });
    cb.player.goTo(0);
    cb.player.play();
  }

  cb.lessons = {
    /** Whether a lesson still waits for its prediction. */
    veiled: () => explanation()?.hidden ?? false,
    /** Show the answer, or else go to the next lesson. False on any other page. */
    advance() {
      const next = document.getElementById("next-lesson");
      if (cb.lessons.veiled()) reveal(null);
      else if (next) location.assign(`${next.href}${next.search ? "&" : "?"}present=1`);
      return Boolean(next);
    },
  };
  (cb.actions ??= {}).predict = (_, button) => reveal(button);
})();
