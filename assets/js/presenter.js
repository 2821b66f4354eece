// Presenter mode: large type, one or two figures, the main controls, and a QR code of the link.
(() => {
  const cb = (window.cbdash ??= {});
  const COMPANIONS = ["histogram", "agreement", "graph", "ternary", "none"];
  const body = () => document.body;
  const active = () => body().classList.contains("presenting");

  /** A figure with type and lines that the back row can read. */
  function sized(figure) {
    if (!active()) return figure;
    const { layout, data } = figure;
    layout.font = { ...layout.font, size: 20 };
    for (const [name, part] of Object.entries(layout))
      if (/^[xy]axis/.test(name) && part.title) part.title.font = { size: 20 };
    for (const note of layout.annotations ?? []) note.font = { size: 20 };
    for (const side of ["l", "r", "t", "b"]) layout.margin[side] *= 1.65;
    for (const trace of data) if (trace.line) trace.line.width *= 1.6;
    return figure;
  }

  function showCode() {
    const code = document.getElementById("qr");
    if (!code || !active()) return;
    const url = cb.explorer.address();
    const local = ["localhost", "127.0.0.1", "[::1]"].includes(url.hostname);
    const image = cb.make("img", {
      src: `api/qr.svg?${new URLSearchParams({ address: url })}`,
      alt: `QR code of ${url}`,
    });
    const words = local ? "This address works only on this computer." : "Scan to open this run.";
    const uploads = cb.explorer.state.holdsUploads ? " It opens your uploaded data too." : "";
    if (code.firstChild?.src !== image.src) code.replaceChildren(image, cb.make("span", {}, words + uploads));
  }

  function toggle() {
    body().classList.toggle("presenting");
    body().dataset.companion = COMPANIONS[0];
    document.getElementById("present").textContent = active() ? "Exit" : "Present";
    document.activeElement?.blur();
    if (cb.player.state.frames) cb.explorer.redrawAll();
  }

  /** In a lesson, the answer and then the next lesson. In Explore, the next figure. */
  function next() {
    if (cb.lessons?.advance()) return;
    body().dataset.companion = COMPANIONS[(COMPANIONS.indexOf(body().dataset.companion) + 1) % COMPANIONS.length];
  }

  document.addEventListener("keydown", (event) => {
    if (!document.getElementById("present") || event.ctrlKey || event.metaKey || event.altKey) return;
    const typing = event.target.matches("input:not([type=range]), select, textarea");
    if (event.key === "Escape" ? active() : event.key === "p" && !typing) toggle();
    else if (active() && ["n", "PageDown"].includes(event.key)) {
      event.preventDefault();
      next();
    }
  });

  // A control that was used by pointer hands the keys back, or Space would press it again instead of playing.
  const release = ({ target }) => {
    if (target.closest(active() ? "#explorer" : ".toolbar")) setTimeout(() => document.activeElement?.blur());
  };
  let byPointer = false;
  document.addEventListener("pointerdown", () => (byPointer = true), true);
  document.addEventListener("keydown", () => (byPointer = false), true);
  document.addEventListener(
    "pointerup",
    (event) => event.target.closest("select, input, summary, label") || release(event),
  );
  document.addEventListener("change", (event) => byPointer && event.target.matches("select") && release(event));

  cb.presenter = {
    active,
    sized,
    showCode,
    resume: () => new URLSearchParams(location.search).has("present") && toggle(),
  };
  Object.assign((cb.actions ??= {}), { present: toggle, next });
})();
