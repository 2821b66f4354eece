"""What the tutorial says will happen, happens."""

import re

import cbdash
from cbdash.model.outcomes import outcome_of
from cbdash.web.explore.welcome import EXAMPLES
from tools.harness import ROOT

PAGE = (ROOT / "docs" / "tutorial.md").read_text("utf-8")
LINKS = {example.title: example.link for example in EXAMPLES if f"**{example.title}**" in PAGE}


def test_its_pictures_exist_and_are_small():
    sizes = [(ROOT / "docs" / name).stat().st_size for name in re.findall(r"\]\((\S+\.png)\)", PAGE)]
    assert sizes and max(sizes) < 200_000


def test_the_society_splits_only_with_radicals():
    assert outcome_of(cbdash.run(LINKS["A society splits"]).final) == "two camps"
    assert outcome_of(cbdash.run(f"{LINKS['A society splits']}&traits=0.3,0,0.7").final) == "one camp"


def test_its_numbers_are_those_of_the_runs():
    effect = cbdash.effect(f"{LINKS['Common ground']}&events=media,share:0.5,opinion:1", seeds=100)
    assert f"by about {effect.mean:.2f}." in PAGE
    costs = cbdash.run(LINKS["A real survey"]).costs
    assert f"Here it is {costs[-1]:.1f}, while assuming that nobody changed gives {costs[0]:.1f}." in PAGE
