"""From a click on a study's tab to its first picture, with nothing stored: python -m benchmarks.studies"""

import tempfile
import time
from pathlib import Path

from cbdash.model.batch import warm_up
from cbdash.studies import STUDIES
from tools.harness import chromium, serving

if __name__ == "__main__":
    warm_up()
    with tempfile.TemporaryDirectory() as home, serving(Path(home)) as server, chromium() as browser:
        page = browser.new_page(viewport={"width": 1366, "height": 768})
        for _ in range(3):  # The browser caches the scripts, and each worker loads the kernels.
            page.goto(f"{server.url}studies?study=cb-vs-fj&seed=1")
            page.wait_for_timeout(3000)
        for study in STUDIES.values():
            began = time.perf_counter()
            page.get_by_role("link", name=study.title).click()
            page.wait_for_selector(
                f"body:has(h1:text-is('{study.title}')) #study-plots:not(.stale) .scatterlayer path",
                state="attached",
            )
            print(f"{study.title}: {time.perf_counter() - began:.1f} s")
            page.wait_for_timeout(0 if study.name == "outcome-clouds" else 1500)
        page.wait_for_selector("text=88,200 of 88,200")
        print(f"All 88,200 runs of both models: {time.perf_counter() - began:.1f} s")
