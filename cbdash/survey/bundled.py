"""The tallies of the World Values Survey and the European Social Survey that ship with cbdash."""

import csv
from functools import cache

from cbdash.resources import DATA
from cbdash.storage.records import shorten
from cbdash.survey.tallies import BUNDLED, SURVEY_TITLES, Question, Survey, SurveyName, Tally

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
def ess_questions() -> tuple[Question, ...]:
    """The 12 questions of the European Social Survey. Their codes are its variables."""
    return tuple(
        Question(
            code=row["question"],
            label=row["topic"],
            low=row["low_means"],
            high=row["high_means"],
            points=int(row["points"]),
            first_answer=int(row["lowest"]),
        )
        for row in _rows("ess_questions.csv")
    )


def survey_name(text: str) -> SurveyName:
    """The name of a bundled survey, given in any letter case."""
    for name in SURVEY_TITLES:
        if name == str(text).strip().lower():
            return name
    raise ValueError(f"there is no survey “{shorten(text)}”; choose {' or '.join(SURVEY_TITLES)}")


def bundled_survey(survey: str = "wvs") -> Survey:
    """The unweighted counts of "wvs" or "ess", with missing answers left out."""
    return _read(survey_name(survey))


@cache
def _read(survey: SurveyName) -> Survey:
    if survey == "ess":
        questions, rows, countries = ess_questions(), _rows("ess_counts.csv"), _rows("ess_countries.csv")
    else:
        questions, rows = paper_questions(), _rows("counts.csv")
        countries = rows
    names = {row["iso3"]: row["country"] for row in countries}
    answers = {question.code: question.scale().answers for question in questions}
    tallies = []
    for row in rows:
        counts = tuple(int(row[f"n{answer}"]) for answer in answers[row["question"]])
        tallies.append(
            Tally(
                country=row["iso3"],
                country_name=names[row["iso3"]],
                question=row["question"],
                wave=int(row["wave"]),
                year=int(row["year"]),
                counts=counts,
                respondents=sum(counts),
                survey=survey,
            )
        )
    return Survey(name=BUNDLED, questions=questions, tallies=tuple(tallies))
