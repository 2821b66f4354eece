"""What most visitors do, in Firefox and WebKit. `make other-browsers` runs it."""

import pytest
from selenium.webdriver import Keys

from cbdash import run
from tests.browser.driving import assert_draws_its_address, bar_heights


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
