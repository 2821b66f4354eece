import re

from playwright.sync_api import expect

from cbdash import run
from cbdash.fitting.shipped import shipped_fit
from tests.browser.driving import assert_draws_its_address, click_at, download, ready, save_image, type_into


def test_the_map_picks_a_pair_and_explore_replays_its_fit(visit):
    page, fit = visit("survey"), shipped_fit()
    expect(page.locator("#survey-verdict")).to_have_text(fit.verdict)
    expect(page.locator("#survey-summary")).to_contain_text("not the paper's 780 pairs")
    expect(page.locator("#survey-triangle-words")).to_contain_text("1,176 mean societies")
    expect(page.locator(".stale")).to_have_count(0)
    click_at(page, "#survey-map", list(fit.questions).index("F063"), list(fit.countries).index("BRA"))
    expect(page).to_have_url(re.compile("country=BRA&question=F063"))
    page.select_option("#survey-method", "fj_free")
    prediction = fit.prediction(("BRA", "F063"), "fj_free")
    expect(page.locator("#survey-facts")).to_contain_text(f"FJ freeJ = {prediction.cost:.1f}")
    page.wait_for_function(
        "wanted => String(cbdash.plotOf('survey-pair').data[1].y) === String(wanted)", arg=prediction.counts
    )
    page.click("#survey-open")
    assert tuple(assert_draws_its_address(ready(page)).histograms[-1]) == prediction.counts


def test_cells_list_their_pairs_and_tables_save(visit):
    page, real = visit("survey?fit=6-7"), shipped_fit((6, 7)).transitions()
    page.locator("button.cell").first.click()
    expect(page.locator("#survey-cell a")).to_have_count(int(real.table[0, 0]))
    assert '"CB free"' in download(page, ".panel:has(#survey-summary) [data-action=table]").decode()
    assert download(page, "#survey-csv").startswith(b"country,country_name,question")
    assert (
        '"Difference from' in download(page, ".panel:has(#survey-transitions) [data-action=table]").decode()
    )
    assert (
        "United States, Income equality"
        in save_image(page, ".panel:has(#survey-pair)", "svg").decode()
    )
    page.select_option("#survey-method", "cb_placebo")
    wrong = shipped_fit((6, 7)).prediction(("USA", "E035"), "null_placebo")
    expect(page.locator("#survey-facts")).to_contain_text(f"No changeJ = {wrong.cost:.1f}")
    page.click("#survey-refine")
    expect(page.locator("#survey-refined")).to_contain_text("the placebo, given as many")


def test_a_fit_outlasts_a_reload_and_can_be_cancelled_and_another_finishes(visit):
    page = visit("survey")
    type_into(page, "#fit-size", "20,000")
    expect(page.locator("#fit-size-note")).to_contain_text("25,200,000 runs")
    page.click("#fit-start")
    expect(page.locator(".job")).to_contain_text("left")
    page.reload()
    expect(page.locator(".job")).to_contain_text("%")
    expect(visit("survey").locator("#survey-verdict")).to_contain_text("CB fits")
    page.get_by_role("button", name="Cancel").click()
    expect(page.locator(".job")).to_have_count(0)

    type_into(page, "#fit-size", "60")
    expect(page.locator("#fit-size-note")).to_contain_text("75,600 runs")
    page.click("#fit-start")
    page.get_by_role("link", name="Show", exact=True).click()
    expect(page.locator("#survey-verdict")).to_contain_text("of 30 pairs (assuming no change fits 23)")
    expect(page.locator("#survey-open")).to_have_attribute("href", re.compile("assignment|network"))
    replayed = run(page.get_attribute("#survey-open", "href"))
    expect(page.locator("#survey-facts")).to_contain_text(f"CB freeJ = {replayed.costs[-1]:.1f}")
