// The player of a run's report. It follows assets/js/stage/figure.js in one script, and uses its functions.
const [playhead, play] = ["playhead", "play"].map((id) => document.getElementById(id));
const lastStep = Number(playhead.max);
let timer = null;

function show(step) {
  playhead.value = step;
  document.querySelector(".position").textContent = `Step ${step} of ${lastStep}`;
  for (const [name, figure] of figures) {
    const plot = document.getElementById(name);
    const words = captionAt(figure, step).map(({ text }) => text);
    document.getElementById(`${name}-caption`).textContent = words.join("");
    if (plot.data && !followsPlayhead(figure) && !figure.layout.meta?.playhead) continue;
    const { data, layout } = styled(atStep(figure, step), { width: plot.clientWidth, height: plot.clientHeight });
    const mark = { type: "line", x0: step, x1: step, y0: 0, y1: 1, yref: "paper", line: { width: 1.5 } };
    if (layout.meta?.playhead) layout.shapes = [...(layout.shapes ?? []), mark];
    Plotly.react(plot, data, { ...layout, uirevision: name }, config);
  }
}

function pause() {
  clearTimeout(timer);
  timer = null;
  play.textContent = "Play";
}

/** A long run skips steps, so that it plays in about ten seconds. */
function playFrom(step) {
  show(step);
  if (step === lastStep) return pause();
  play.textContent = "Pause";
  timer = setTimeout(playFrom, 100, Math.min(step + Math.ceil(lastStep / 100), lastStep));
}

play.addEventListener("click", () => (timer ? pause() : playFrom(playhead.valueAsNumber % lastStep || 0)));
playhead.addEventListener("input", () => {
  pause();
  show(playhead.valueAsNumber);
});
show(lastStep);
