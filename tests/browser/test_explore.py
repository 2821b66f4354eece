import io

import numpy as np
import pytest
from PIL import Image
from playwright.sync_api import expect

from cbdash import run
from cbdash.figures.network import positions
from cbdash.figures.ternary import project
from tests.browser.driving import (
    assert_draws_its_address,
    bar_heights,
    download,
    drawn,
    ready,
    spot,
    type_into,
)


def on_picker(page, mix):
    box, (x, y) = page.locator("#picker").bounding_box(), page.evaluate("cbdash.picker.pixelOf", mix)
    return box["x"] + x, box["y"] + y


def drag(page, start, end):
    page.mouse.move(*start)
    page.mouse.down()
    page.mouse.move(*end, steps=25)
    page.mouse.up()


def test_real_answers_evolve_beside_the_next_wave_as_controls_are_dragged(visit):
    page = ready(visit())
    assert np.array_equal(drawn(page), run().opinions.round(3))
    page.select_option("#start", "survey")
    ready(page, "country=USA&question=E035&wave=5")
    expect(page.locator("#start-note")).to_contain_text("incomes should be more equal")
    for control in ("#question", "#lam", "#picker", "#network", ".figure.graph", ".figure.trajectories"):
        expect(page.locator(control)).to_be_in_viewport(ratio=1)

    box = page.locator("#lam [role=slider]").bounding_box()
    drag(page, (box["x"] + 8, box["y"] + 8), (box["x"] + 400, box["y"] + 8))
    drag(page, on_picker(page, [0.6, 0.3, 0.1]), on_picker(page, [0.2, 0.1, 0.7]))
    result = assert_draws_its_address(ready(page, r"lam=2&.*traits=0.2,0.1,0.7"))
    expect(page.locator("#histogram-legend")).to_contain_text(f"J = {result.costs[-1]:.1f}")
    expect(page.locator("#stubborn1")).to_have_value("0.7")
    expect(page.locator("#metrics")).to_contain_text("834")
    page.reload()
    assert np.array_equal(drawn(ready(page)), result.opinions.round(3))
    expect(page.locator("#lam-typed")).to_have_value("2")


def test_all_figures_follow_one_playhead_without_the_server(visit):
    page, result, requests = ready(visit()), run(), []
    expect(page.locator("#metrics")).to_contain_text("Diameter")
    page.on("request", lambda sent: requests.append(sent.url))
    assert bar_heights(page) == result.histograms[50].tolist()
    page.fill("#playhead", "6")
    page.get_by_label("One step forward").click()
    assert bar_heights(page) == result.histograms[7].tolist()
    expect(page.locator("#agreement-legend")).to_contain_text(f"θ₊ {result.agreement[0][7]:.1f}")
    page.get_by_label("Speed").select_option("10")
    page.get_by_label("Play or pause").click()
    expect(page.locator(".position")).to_have_text("Step 50 of 50")
    assert not requests


@pytest.mark.parametrize("figure", ["trajectories", "ternary", "graph"])
def test_a_click_on_an_agent_shows_the_engines_terms(visit, figure):
    page, result = ready(visit("?agents=12&steps=10")), run("agents=12&steps=10")
    agent = int(result.opinions[1].argmin()) if figure == "trajectories" else 4
    places = {
        "trajectories": (1, result.opinions[1, agent]),
        "ternary": project(result.society.traits[agent]),
        "graph": positions(result.scenario)[agent],
    }
    page.mouse.click(*spot(page, f"#{figure}", *places[figure]))
    step = 0 if figure == "trajectories" else 9
    expect(page.locator("#inspector h2")).to_have_text(
        f"Why agent {agent + 1} moved, step {step} to {step + 1}"
    )
    why = result.explain(agent, step)
    shown = page.locator(".terms [data-value]").evaluate_all(
        "rows => rows.map(row => Number(row.dataset.value))"
    )
    assert shown[:2] == [term.value for term in why.terms]
    assert page.locator(".circle > b").all_inner_texts() == [
        f"{one.symbol}: {len(one.members)} " for one in why.circles
    ]


def test_a_zoom_outlives_a_redraw_and_ends_with_a_double_click(visit):
    page, span = ready(visit()), "cbdash.plotOf('trajectories')._fullLayout.xaxis.range"
    drag(page, spot(page, "#trajectories", 10, 0.5), spot(page, "#trajectories", 30, -0.5))
    page.wait_for_function(f"{span}[0] > 5")
    for value in ("0.7", "0.9"):
        type_into(page, "#lam-typed", value)
        ready(page, f"lam={value}")
        assert page.evaluate(span) == pytest.approx([10, 30], abs=0.5)
    type_into(page, "#steps-typed", "120")
    assert ready(page, "steps=120").evaluate(span) == [0, 120]
    drag(page, spot(page, "#trajectories", 10, 0.5), spot(page, "#trajectories", 60, -0.5))
    page.wait_for_function(f"{span}[0] > 5")
    page.wait_for_timeout(400)
    page.mouse.dblclick(*spot(page, "#trajectories", 30, 0.2))
    page.wait_for_function(f"String({span}) === '0,120'")
    expect(page.locator("#inspector")).to_be_hidden()


def test_one_request_is_in_flight_and_a_lost_one_is_sent_again(visit, faults):
    page, held = ready(visit()), []
    page.route("**/api/view", lambda route: held.append(route))
    page.focus("#lam [role=slider]")
    for _ in range(10):
        page.keyboard.press("ArrowRight")
    page.wait_for_timeout(300)
    assert len(held) == 1
    held[0].abort()
    page.unroute("**/api/view")
    expect(page.locator("#problems")).to_contain_text("trying again")
    assert_draws_its_address(ready(page, "lam=0.5$"))
    expect(page.locator("#problems")).to_be_hidden()
    assert faults.pop() == "Failed to load resource: net::ERR_FAILED"


def test_a_pinned_run_is_compared_and_shared(visit):
    page = ready(visit("?seed=2"))
    page.click("#pin")
    page.select_option("#model", "fj")
    ready(page, "model=fj&seed=2&pin=seed%3D2").reload()
    expect(page.locator("#comparison")).to_contain_text("Model: cb → fj")
    expect(page.locator("#lam")).to_be_hidden()
    assert_draws_its_address(ready(page))


def test_bad_links_and_values_are_named_and_the_rest_kept(visit):
    page = ready(visit("?mu=7&lam=<b>x</b>"), r"\?mu=7$")
    expect(page.locator("#problems")).to_contain_text("lam=<b>x</b>")
    type_into(page, "#agents-typed", "50000")
    expect(page.locator("#problems")).to_contain_text("limit of 20,000")
    expect(page.locator("#agents-typed")).to_have_value("100")
    type_into(page, "#agents-typed", "10000")
    expect(page.locator("#trajectories-legend")).to_contain_text("density of 10,000 agents")
    expect(page.locator("#metrics")).to_contain_text("Estimated")


def test_many_seeds_counts_the_outcomes(visit):
    page = ready(visit("?steps=10"))
    page.click("#many-seeds")
    polarised = sum(run(steps=10, seed=seed).categories[-1] == "dissensus" for seed in range(50))
    expect(page.locator("#seeds .shares tr").last.locator("td").last).to_have_text(str(polarised))


def test_a_finger_moves_the_triangle_on_a_phone(visit):
    page = ready(visit(viewport={"width": 390, "height": 844}, has_touch=True, is_mobile=True))
    page.locator("#picker").scroll_into_view_if_needed()
    page.touchscreen.tap(*on_picker(page, [0.25, 0.25, 0.5]))
    assert assert_draws_its_address(ready(page, "traits=")).scenario.traits.groups[0].mean == pytest.approx(
        (0.25, 0.25, 0.5), abs=0.011
    )


def test_figures_and_code_can_be_taken_away(visit):
    page = ready(visit("?country=USA&lam=0.7", permissions=["clipboard-read", "clipboard-write"]))
    page.fill("#playhead", "9")
    assert "Step 9" in download(page, ".histogram [data-format=svg]").decode()
    assert Image.open(io.BytesIO(download(page, ".graph [data-format=png]"))).size == (2160, 1680)
    page.click(".menu summary")
    page.click("[data-action=copy-python]")
    expect(page.locator("#notice")).to_contain_text("The code is copied")
    names = {}
    exec(page.evaluate("navigator.clipboard.readText()"), names)
    assert np.array_equal(names["result"].opinions.round(3), drawn(page))


def test_hands_can_be_typed_over_through_an_empty_room(visit):
    page = ready(visit("?counts=1,2,3,0,0,0,0,0,0,0"))
    for answer, count in enumerate("0000450071", 1):
        type_into(page, f"#hands{answer}", count)
    assert_draws_its_address(ready(page, "counts=0,0,0,0,4,5,0,0,7,1$"))
