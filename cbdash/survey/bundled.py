"""The World Values Survey tallies that ship with cbdash."""

import csv
from functools import cache

from cbdash.resources import DATA
from cbdash.survey.tallies import BUNDLED, Question, Survey, Tally

PAPER_COUNTRIES = (
    *("AUS", "BRA", "CHL", "CHN", "CYP", "GEO", "GHA", "IND", "JOR", "JPN", "MYS", "MEX", "POL"),
    *("ROU", "SVN", "ZAF", "ESP", "SWE", "KOR", "THA", "TTO", "TWN", "TUR", "UKR", "USA", "URY"),
)


def _rows(name: str) -> list[dict[str, str]]:
    with (DATA / name).open(encoding="utf-8", newline="") as file:
        return list(csv.DictReader(file))


@cache
def paper_questions() -> tuple[Question, ...]:
    """The paper's 30 questions, in its order. Their codes are those of the time-series file."""
    return tuple(
        Question(code=row["question"], label=row["label"], low=row["answer_1"], high=row["answer_10"])
        for row in _rows("questions.csv")
    )


def variables(wave: int) -> dict[str, str]:
    """Each question's variable in the official file of wave 5, 6 or 7, by the question's code."""
    return {row["question"]: row[f"wave{wave}"] for row in _rows("questions.csv")}


@cache
def bundled_survey() -> Survey:
    """Unweighted counts, with missing answers left out."""
    tallies = []
    for row in _rows("counts.csv"):
        counts = tuple(int(row[f"n{answer}"]) for answer in range(1, 11))
        tallies.append(
            Tally(
                country=row["iso3"],
                country_name=row["country"],
                question=row["question"],
                wave=int(row["wave"]),
                year=int(row["year"]),
                counts=counts,
                respondents=sum(counts),
            )
        )
    return Survey(name=BUNDLED, questions=paper_questions(), tallies=tuple(tallies))
