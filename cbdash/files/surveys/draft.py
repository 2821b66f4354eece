"""An import in the making: its tallies so far, and its report."""

from collections.abc import Sequence
from dataclasses import dataclass, field

from cbdash.files.answers import Answers
from cbdash.files.errors import FileError
from cbdash.files.limits import TALLIES, check_count
from cbdash.files.tables import Table
from cbdash.survey.tallies import Question, Survey, SurveyName, Tally


@dataclass(frozen=True)
class Sample:
    """The people asked in one country and wave."""

    country: str
    country_name: str
    wave: int


@dataclass
class Draft:
    """What the user asked for, and what has been read."""

    table: Table
    weighted: bool
    answers: Answers
    earlier: Sequence[Survey] = ()
    """The user's other imports, which may hold other waves of the same survey."""
    found: list[str] = field(default_factory=list)
    """Its first sentence says what kind of file this is."""
    skipped: list[str] = field(default_factory=list)
    official: bool = False
    survey_name: SurveyName = "wvs"
    _questions: dict[str, Question] = field(default_factory=dict)
    _tallies: list[Tally] = field(default_factory=list)

    def add(
        self,
        sample: Sample,
        question: Question,
        year: int | None,
        counts: Sequence[float],
        respondents: int,
        weighted: bool,
    ) -> None:
        """Add a tally, unless nobody answered."""
        rounded = tuple(round(float(count), 6) for count in counts)
        if not any(rounded):
            return
        self._questions.setdefault(question.code, question)
        self._tallies.append(
            Tally(
                country=sample.country,
                country_name=sample.country_name,
                question=question.code,
                wave=sample.wave,
                year=year,
                counts=rounded,
                respondents=max(1, respondents),
                source=self.table.source.filename,
                official=self.official,
                weighted=weighted,
                survey=self.survey_name,
            )
        )
        check_count(self.table.where, len(self._tallies), TALLIES, "tallies")

    def survey(self) -> Survey:
        """The finished survey, ordered by country, wave and question."""
        if not self._tallies:
            raise FileError(" ".join([f"{self.table.where} holds no answers to import.", *self.skipped[:3]]))
        order = {code: place for place, code in enumerate(self._questions)}
        tallies = sorted(self._tallies, key=lambda tally: (tally.country, tally.wave, order[tally.question]))
        questions = tuple(self._questions.values())
        return Survey(name=self.table.source.filename, questions=questions, tallies=tuple(tallies))
