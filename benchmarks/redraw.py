"""How Explore follows a hand, and what it weighs, measured in a browser: python -m benchmarks.redraw"""

import asyncio
import io
import math
import tempfile
import time
from pathlib import Path
from typing import Any

import numpy as np
from PIL import Image
from playwright.async_api import async_playwright

from tools.harness import serving
from tools.install_browser import system_browser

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

DRAGS = (
    ("Slider", "", "#lam", ROUNDS),
    ("Triangle", "", "#picker", ROUNDS),
    ("Slider, pinned survey", "?country=USA&pin=country%3DUSA", "#lam", 1),
    ("Slider, with the network", "?figures=trajectories,histogram,graph", "#lam", 1),
    ("Slider, 10,000 agents", "?agents=10000", "#lam", 1),
)


async def opened(browser: Any, url: str) -> Any:
    page = await browser.new_page(viewport={"width": 1366, "height": 768})
    await page.add_init_script("localStorage.setItem('cbdash-welcomed', 1)")
    await page.goto(url)
    await page.wait_for_selector("#explorer[data-state=ready]")
    await asyncio.sleep(1)
    await page.evaluate(_WATCH)
    return page


async def drag(page: Any, control: str) -> tuple[float, ...]:
    """Runs and frames a second, and milliseconds from the last move until Plotly's picture is shown.

    Like a real mouse, and unlike Playwright's, this one reports sixty times a second without waiting.
    """
    box, mouse = await page.locator(control).bounding_box(), await page.context.new_cdp_session(page)
    reach, height = (0.8, 0.5) if control == "#lam" else (0.3, 0.8)

    def send(kind: str, seconds: float) -> Any:
        across = 0.5 + reach * math.asin(math.sin(1.7 * math.pi * seconds)) / math.pi  # To and fro, evenly.
        place = {"x": box["x"] + box["width"] * across, "y": box["y"] + box["height"] * height}
        event = {"type": kind, "button": "left", "buttons": 1, "clickCount": 1, **place}
        return asyncio.ensure_future(mouse.send("Input.dispatchMouseEvent", event))

    await send("mousePressed", 0)
    first, began, moves = await page.evaluate("[seen.runs, seen.frames]"), time.perf_counter(), []
    while (elapsed := time.perf_counter() - began) < SECONDS:
        moves.append(send("mouseMoved", elapsed))
        await asyncio.sleep(len(moves) / 60 - elapsed)
    rates = np.subtract(await page.evaluate("[seen.runs, seen.frames]"), first) / (
        time.perf_counter() - began
    )
    await asyncio.gather(*moves, asyncio.sleep(1))
    await page.wait_for_selector("#explorer[data-state=ready]")
    rest = await page.evaluate("seen.drawn - seen.moved")
    await send("mouseReleased", elapsed)
    return *rates, rest


async def jump(page: Any) -> float:
    """The share of the figures' pixels that clearly differ between the canvas's picture and Plotly's."""
    pictures, show = [], "(all, on) => all.map(one => one.classList.toggle('sketched', on))"
    for sketched in (True, False):
        await page.eval_on_selector_all("div.plot", show, sketched)
        image = Image.open(io.BytesIO(await page.locator(".figures").screenshot()))
        pictures.append(np.asarray(image.convert("L"), float))
    return float((np.abs(pictures[0] - pictures[1]) > 32).mean())


async def weights(browser: Any, url: str, encodings: str) -> list[float]:
    """The kilobytes, with headers, of a first visit, a later one, and a redraw."""
    page, sizes, totals = await browser.new_page(), [], []
    network = await page.context.new_cdp_session(page)
    await network.send("Network.enable")
    await page.set_extra_http_headers({"Accept-Encoding": encodings})
    network.on("Network.loadingFinished", lambda done: sizes.append(done["encodedDataLength"]))
    for visits in (True, True, False):
        await (page.goto(url) if visits else page.press("#lam input", "ArrowRight"))
        await page.wait_for_selector("#explorer[data-state=ready]")
        await asyncio.sleep(0.5)
        totals.append(sum(sizes) / 1000 - sum(totals))
    await page.close()
    return totals


async def measure(url: str) -> None:
    async with async_playwright() as playwright:
        browser = await playwright.chromium.launch(executable_path=system_browser(), args=["--disable-quic"])
        print("Targets: 2,000, 100 and 30 kB; 30 runs a second; at rest within 200 ms")
        for name, encodings in (("Brotli", "br, gzip"), ("gzip", "gzip")):
            first, later, redraw = await weights(browser, url, encodings)
            print(f"With {name}: first visit {first:,.0f} kB, later {later:.0f} kB, a redraw {redraw:.1f} kB")
        for name, query, control, rounds in DRAGS:
            page = await opened(browser, url + query)
            await drag(page, control)  # The browser compiles its hot code during the first.
            runs, frames, rest = np.median([await drag(page, control) for _ in range(rounds)], axis=0)
            print(
                f"{name}: {runs:.0f} runs in {frames:.0f} frames a second, at rest after {rest:.0f} ms, "
                f"when {await jump(page):.2%} of the pixels change"
            )
            await page.close()


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as home, serving(Path(home)) as server:
        asyncio.run(measure(server.url))
