"""How Explore follows a hand, and what it weighs, measured in a browser: python -m benchmarks.redraw"""

import io
import math
import tempfile
import time
from collections.abc import Callable
from pathlib import Path
from statistics import median
from typing import Any

import numpy as np
from PIL import Image

from tools.harness import chromium, serving

ROUNDS = 3
SECONDS = 2

# A run counts once, and only in a frame in which the trajectories were painted with it.
_WATCH = """() => {
  window.seen = { runs: 0, frames: 0, moved: 0, drawn: 0 };
  let [painted, counted] = [null, null];
  const plots = [...document.querySelectorAll(".js-plotly-plot")];
  const { clearRect } = CanvasRenderingContext2D.prototype;
  CanvasRenderingContext2D.prototype.clearRect = function (...box) {
    if (this.canvas.matches("#trajectories .sketch")) painted = cbdash.run.opinions;
    clearRect.apply(this, box);
  };
  const afterFrame = (act) => requestAnimationFrame(() => setTimeout(act));
  for (const plot of plots)
    plot.on("plotly_afterplot", () => afterFrame(() => (seen.drawn = performance.now())));
  addEventListener("pointermove", ({ timeStamp }) => (seen.moved = timeStamp), true);
  (function frame() {
    seen.runs += painted !== counted;
    seen.frames++;
    counted = painted;
    requestAnimationFrame(frame);
  })();
}"""

Path2D = Callable[[float], tuple[float, float]]


def opened(browser: Any, url: str) -> Any:
    page = browser.new_page(viewport={"width": 1366, "height": 768})
    page.add_init_script("localStorage.setItem('cbdash-welcomed', 1)")
    page.goto(url)
    page.wait_for_selector("#trajectories .main-svg", state="attached")
    page.wait_for_timeout(1500)
    page.evaluate(_WATCH)
    return page


def along(page: Any, control: str, height: float) -> Path2D:
    """To and fro over the middle of a control, at an even speed."""
    box = page.locator(control).bounding_box()
    width = box["width"] * (0.8 if control == "#lam" else 0.25)

    def place(seconds: float) -> tuple[float, float]:
        across = math.asin(math.sin(2.3 * math.pi * seconds / SECONDS)) / math.pi
        return box["x"] + box["width"] / 2 + width * across, box["y"] + box["height"] * height

    return place


def drag(page: Any, path: Path2D) -> tuple[float, ...]:
    """Runs and frames a second, and milliseconds from the last move until Plotly's picture is shown."""
    page.mouse.move(*path(0))
    page.mouse.down()
    first, began = page.evaluate("[seen.runs, seen.frames]"), time.perf_counter()
    while (elapsed := time.perf_counter() - began) < SECONDS:
        page.mouse.move(*path(elapsed))
    rates = np.subtract(page.evaluate("[seen.runs, seen.frames]"), first) / (time.perf_counter() - began)
    page.wait_for_timeout(900)
    page.mouse.up()
    return *rates, page.evaluate("seen.drawn - seen.moved")


def jump(page: Any) -> float:
    """The share of the figures' pixels that clearly differ between the canvas's picture and Plotly's."""
    pictures = []
    for sketched in (True, False):
        page.eval_on_selector_all(
            "div.plot", "(all, on) => all.map(one => one.classList.toggle('sketched', on))", sketched
        )
        image = Image.open(io.BytesIO(page.locator(".figures").screenshot()))
        pictures.append(np.asarray(image.convert("L"), float))
    return float((np.abs(pictures[0] - pictures[1]) > 64).mean())


def weights(browser: Any, url: str, encodings: str) -> list[float]:
    """The kilobytes, with headers, of a first visit, a later one, and a redraw."""
    page, sizes, totals = browser.new_page(), [], []
    network = page.context.new_cdp_session(page)
    network.send("Network.enable")
    page.set_extra_http_headers({"Accept-Encoding": encodings})
    network.on("Network.loadingFinished", lambda done: sizes.append(done["encodedDataLength"]))
    for act in (
        lambda: page.goto(url),
        lambda: page.goto(url),
        lambda: page.press("#lam input", "ArrowRight"),
    ):
        act()
        page.wait_for_selector("#explorer[data-state=ready]")
        page.wait_for_timeout(500)
        totals.append(sum(sizes) / 1000 - sum(totals))
    page.close()
    return totals


def main() -> None:
    with tempfile.TemporaryDirectory() as home, serving(Path(home)) as ours, chromium() as browser:
        for name, encodings in (("Brotli", "br, gzip"), ("gzip", "gzip")):
            first, later, redraw = weights(browser, ours.url, encodings)
            print(f"With {name}: first visit {first:,.0f} kB, later {later:.0f} kB, a redraw {redraw:.1f} kB")
        print("Targets: 2,000, 100 and 30 kB; 30 runs a second; at rest within 200 ms")
        for name, query, control, height, rounds in (
            ("Slider", "", "#lam", 0.5, ROUNDS),
            ("Triangle", "", "#picker", 0.8, ROUNDS),
            ("Slider, pinned survey", "?country=USA&pin=country%3DUSA", "#lam", 0.5, 2),
            ("Slider, with the network", "?figures=trajectories,histogram,graph", "#lam", 0.5, 2),
            ("Slider, 10,000 agents", "?agents=10000", "#lam", 0.5, 1),
        ):
            page = opened(browser, ours.url + query)
            drags = [drag(page, along(page, control, height)) for _ in range(rounds)]
            runs, frames, rest = map(median, zip(*drags, strict=True))
            print(
                f"{name}: {runs:.0f} runs in {frames:.0f} frames a second, at rest after "
                f"{rest:.0f} ms, when {jump(page):.2%} of the pixels change"
            )
            page.close()


if __name__ == "__main__":
    main()
