"""What most visitors do, in Firefox and WebKit. `make other-browsers` runs it."""

import base64
import io

import numpy as np
import pytest
from PIL import Image, ImageColor
from selenium.webdriver import Keys

from cbdash import run
from cbdash.figures import style
from cbdash.web.explore.stage import FIGURES
from tests.browser.driving import assert_draws_its_address, bar_heights

# WebDriver cannot reach a download, so this keeps the file that a link would have saved.
_KEEP_SAVED = """() => {
  HTMLAnchorElement.prototype.click = async function () {
    const reader = new FileReader();
    reader.onload = () => (window.saved = reader.result);
    reader.readAsDataURL(await (await fetch(this.href)).blob());
  };
}"""


def test_a_run_follows_the_controls_and_outlives_a_reload(tab):
    tab.open("?seed=2")
    tab.ready()
    assert bar_heights(tab) == assert_draws_its_address(tab).histograms[-1].tolist()
    track = tab.box("#lam")
    middle = track["top"] + track["height"] / 2
    tab.drag((track["left"] + track["width"] / 5, middle), (track["right"] + 60, middle))
    tab.ready("lam=2")
    tab.type_into("#mu-typed", "2.5", Keys.ENTER)
    tab.ready("mu=2.5")
    tab.click("#pin")
    tab.choose("#model", "fj")
    tab.ready("model=fj")
    assert_draws_its_address(tab)
    tab.driver.refresh()
    tab.ready("pin=")
    assert assert_draws_its_address(tab).scenario.model == "fj"


def test_a_first_visit_offers_examples_and_every_figure_draws(tab):
    tab.open("healthz")
    tab.evaluate("() => localStorage.clear()")
    tab.open("")
    tab.ready()
    tab.click("a.example:nth-child(2)")
    tab.ready("=")
    for name in list(FIGURES)[2:]:
        tab.click(f".more [data-name={name}]")
        tab.find(f"#{name}:not(.sketched) .main-svg")
    tab.click("[data-action=why]")
    tab.reads("#inspector .total", "Move from")


def test_the_triangle_follows_a_drag_which_one_undo_takes_back(tab):
    tab.open("?seed=3")
    tab.ready()
    box = tab.box("#picker")
    spots = [tab.evaluate("cbdash.picker.pixelOf", mix) for mix in ([0.6, 0.3, 0.1], [0.2, 0.2, 0.6])]
    tab.drag(*((box["left"] + x, box["top"] + y) for x, y in spots))
    tab.ready("traits=")
    assert assert_draws_its_address(tab).scenario.traits.groups[0].mean == pytest.approx(
        (0.2, 0.2, 0.6), abs=0.03
    )
    tab.click("#undo")
    tab.until(lambda: tab.url.endswith("?seed=3"), "the drag was not undone")


def test_copy_as_python_puts_the_run_on_the_clipboard(tab):
    tab.open("?lam=0.75")
    tab.ready()
    tab.click(".menu:has([data-action=copy-python]) > summary")
    tab.until(
        lambda: tab.evaluate("performance.getEntries().some(({ name }) => name.includes('api/python'))")
    )
    tab.click("[data-action=copy-python]")
    tab.reads("#notice", "The code is copied")
    tab.evaluate("() => document.body.appendChild(document.createElement('textarea')).focus()")
    tab.control("v")
    pasted = tab.until(lambda: tab.evaluate("document.activeElement.value"), "nothing was pasted")
    assert "import cbdash" in pasted and "0.75" in pasted


def test_a_figure_is_saved_as_a_picture(tab):
    tab.open("?seed=5")
    tab.ready()
    tab.evaluate(_KEEP_SAVED)
    tab.click(".figure.histogram [data-action=image]")
    tab.click("#save-image [data-format=png]")
    saved = tab.until(lambda: tab.evaluate("window.saved"), "nothing was saved")
    picture = Image.open(io.BytesIO(base64.b64decode(saved.partition(",")[2]))).convert("RGB")
    assert picture.width > 1000
    assert (np.array(picture) == ImageColor.getrgb(style.MODEL)).all(axis=2).mean() > 0.02


def test_a_phone_answers_in_a_room(tab):
    tab.open("class")
    tab.click("#open-room")
    code = tab.until(lambda: tab.evaluate("document.getElementById('room-code')?.textContent"), "no code")
    room = tab.url.removeprefix(tab.site)
    tab.open(f"join/{''.join(code.split())}")
    tab.click("button[value='7']")
    tab.find("button[value='7'][aria-pressed=true]")
    tab.open(room)
    tab.reads("#room-count", "1")


def test_a_lesson_asks_and_then_plays_by_a_clickers_keys(tab):
    tab.open("learn?lesson=conformists&present=1")
    tab.ready()
    tab.reads(".position", "Step 0 of 40")
    tab.press(Keys.PAGE_DOWN)
    tab.reads("#explanation", "They gather")
    tab.reads(".position", "Step 40 of 40")
    link = tab.evaluate("document.getElementById('open-in-explore').href")
    assert bar_heights(tab) == run(link).histograms[-1].tolist()
    tab.press(Keys.PAGE_DOWN)
    tab.ready("lesson=radicals&present=1")


def test_a_lecturers_slide_is_saved_and_shown(tab):
    tab.open("learn?add=lam%3D0.8")
    tab.click("[data-action=new-lesson]")
    tab.type_into("[name=title]", "Week 3")
    tab.click("#lesson-editor header a.strong")
    tab.ready("present=1")
    tab.reads("h1", "Week 3")


@pytest.mark.parametrize(
    ("path", "part"),
    [
        ("learn", "#sandbox-terms .total"),
        ("?embed=1&controls=lam", ".embedded[data-state=ready]"),
        ("survey", ".js-plotly-plot .main-svg"),
        ("studies", ".js-plotly-plot .main-svg"),
        ("data", "[data-action=upload]"),
    ],
)
def test_every_page_draws_and_fits_the_window(tab, path, part):
    tab.open(path)
    tab.find(part)
    assert tab.evaluate("document.documentElement.scrollWidth <= innerWidth")
