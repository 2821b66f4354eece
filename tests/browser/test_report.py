from playwright.sync_api import expect

import cbdash
from cbdash.exports.reports import run_report

BARS = "document.getElementById('histogram').data[1].y"


def test_a_report_plays_offline_whatever_its_agents_are_named(visit, named_files, tmp_path):
    result = cbdash.run(named_files, steps=8)
    (tmp_path / "report.html").write_bytes(run_report(result))
    report = visit("report.html", base=f"{tmp_path.as_uri()}/", offline=True)
    report.wait_for_selector("#graph .main-svg")
    report.fill("#playhead", "0")
    assert report.evaluate(BARS) == result.histograms[0].tolist()
    report.get_by_label("Play or pause").click()
    expect(report.locator(".position")).to_have_text("Step 8 of 8")
    assert report.evaluate(BARS) == result.histograms[8].tolist() != result.histograms[0].tolist()
