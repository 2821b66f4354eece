"""Slider to finished picture, beside the plain way; and frames a second: python -m benchmarks.redraw"""

import sys
import tempfile
from pathlib import Path
from statistics import median
from typing import Any

from tools.harness import chromium, serving

ROUNDS = 40

# From the key press until the frame after the last plot has been drawn with the new value.
_TIME = """(plain) => {
  const changing = plain ? ".js-plotly-plot" : ":is(#trajectories, #agreement) .js-plotly-plot";
  const plots = [...document.querySelectorAll(changing)];
  const drawn = Promise.all(plots.map((plot) => new Promise((done) => plot.once("plotly_afterplot", done))));
  const pressed = new Promise((done) =>
    addEventListener("keydown", (event) => done(event.timeStamp), { once: true, capture: true }));
  const frame = () => new Promise((done) => requestAnimationFrame(() => setTimeout(done)));
  window.took = drawn.then(async () => {
    do await frame();
    while (!plain && document.getElementById("explorer").dataset.state !== "ready");
    return performance.now() - (await pressed);
  });
}"""
_FRAMES = """async () => {
  cbdash.player.play();
  const began = performance.now();
  let frames = 0;
  for (; performance.now() - began < 4000; frames++) await new Promise(requestAnimationFrame);
  cbdash.player.goTo(Infinity);
  return (1000 * frames) / (performance.now() - began);
}"""


def opened(browser: Any, url: str) -> Any:
    page = browser.new_page(viewport={"width": 1366, "height": 768})
    page.goto(url)
    page.wait_for_selector("#graph .scatterlayer path", state="attached")
    page.wait_for_timeout(3000)
    return page


def redraw(page: Any, *, plain: bool = False) -> float:
    page.focus("#lam [role=slider]")
    page.evaluate(_TIME, plain)
    page.keyboard.press("ArrowRight")
    took = page.evaluate("window.took")
    page.wait_for_timeout(150)
    return took


def main() -> None:
    yardstick = (
        sys.executable,
        "-m",
        "gunicorn",
        "benchmarks.plain_page:server",
        "-b",
        "127.0.0.1:{port}",
        "--log-level",
        "error",
    )
    with (
        tempfile.TemporaryDirectory() as home,
        serving(Path(home)) as ours,
        serving(Path(home), yardstick) as plain,
        chromium() as browser,
    ):
        page, other = opened(browser, ours.url), opened(browser, plain.url)
        times = [(redraw(page), redraw(other, plain=True)) for _ in range(ROUNDS)]
        own, theirs = map(median, zip(*times, strict=True))
        print(
            f"Redraw, median of {ROUNDS}: {own:.0f} ms; the plain way {theirs:.0f} ms; ratio "
            f"{own / theirs:.2f} (target 0.6)"
        )
        print(f"Playback: {page.evaluate(_FRAMES):.0f} frames a second (target 30)")
        large = opened(browser, f"{ours.url}?agents=10000")
        took = median(redraw(large) for _ in range(10))
        print(
            f"10,000 agents: redraw {took:.0f} ms, {took / own:.1f} × the default; "
            f"{large.evaluate(_FRAMES):.0f} frames a second"
        )


if __name__ == "__main__":
    main()
