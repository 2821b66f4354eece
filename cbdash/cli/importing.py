"""`cbdash import` and `cbdash imports`."""

import json
import shlex
import sys
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

if TYPE_CHECKING:
    from rich.console import Console

    from cbdash.files.errors import NeedsAnswer
    from cbdash.files.surveys import Imported
    from cbdash.survey.tallies import Survey


def _console() -> "Console":
    """Standard error, on which a file's name is never taken for markup."""
    from rich.console import Console

    return Console(stderr=True, markup=False, highlight=False, emoji=False, soft_wrap=True)


def _answers(pairs: Sequence[str], wave: int | None) -> dict[str, str]:
    answers = {} if wave is None else {"wave": str(wave)}
    for pair in pairs:
        key, equals, value = pair.rpartition("=")
        if not (key and equals and value):
            raise ValueError(f"--answer takes KEY=VALUE, not “{pair}”")
        answers[key.strip()] = value.strip()
    return answers


def _interactive() -> bool:
    return sys.stdin is not None and sys.stdin.isatty() and sys.stderr.isatty()


def _ask(need: "NeedsAnswer", console: "Console") -> str:
    """Put a question to the user or, without a terminal, fail with the options that answer it."""
    if not _interactive():
        flags = {
            value: f"--wave {value}"
            if need.key == "wave"
            else f"--answer {shlex.quote(f'{need.key}={value}')}"
            for value in need.choices
        }
        options = "".join(f"\n  {flags[value]}  ({label})" for value, label in need.choices.items())
        raise ValueError(f"{need.question} Nothing was imported. Run it again with one of:{options}")
    console.print(need.question)
    for value, label in need.choices.items():
        console.print(f"  {value}: {label}")
    console.print("Answer: ", end="")
    if not (line := sys.stdin.readline()):
        raise ValueError("There was no answer, so nothing was imported.")
    return line.strip()


def _read_with_progress(
    path: Path, weighted: bool, answers: dict[str, str], console: "Console"
) -> "Imported":
    from rich.progress import BarColumn, Progress, TaskProgressColumn, TextColumn, TimeRemainingColumn

    from cbdash.files.surveys import read_survey

    columns = (TextColumn("{task.description}", markup=False), BarColumn(), TaskProgressColumn())
    with Progress(*columns, TimeRemainingColumn(), console=console, redirect_stdout=False) as bar:
        task, tenths = bar.add_task(path.name, total=1), 0

        def advance(done: float) -> None:
            nonlocal tenths
            bar.update(task, completed=done)
            # A log shows no moving bar, so a long import writes a line for each tenth.
            if not console.is_terminal and tenths < int(done * 10) < 10 and (bar.tasks[0].elapsed or 0) > 1:
                tenths = int(done * 10)
                console.print(f"{path.name}: {tenths * 10}%")

        return read_survey(path, weighted=weighted, answers=answers, progress=advance)


def _read(path: Path, weighted: bool, given: dict[str, str], console: "Console") -> "Imported":
    """Read one file. What is answered at the prompt holds for this file only."""
    from cbdash.files.errors import NeedsAnswer

    answers = dict(given)
    while True:
        try:
            return _read_with_progress(path, weighted, answers, console)
        except NeedsAnswer as need:
            answers[need.key] = _ask(need, console)


def _store(surveys: Sequence["Survey"]) -> None:
    """Store all the surveys, or none."""
    from cbdash.storage.stores import OPERATOR
    from cbdash.survey.catalogue import SURVEYS

    before = set(SURVEYS.digests(OPERATOR))
    try:
        for survey in surveys:
            SURVEYS.put(survey, OPERATOR)
    except BaseException:
        for digest in {survey.digest for survey in surveys}.intersection(SURVEYS.digests(OPERATOR)) - before:
            SURVEYS.remove(digest, OPERATOR)
        raise


def _rows(survey: "Survey") -> list[dict[str, Any]]:
    """Tallies with the columns of counts.csv. The counts are named after the scale's answers."""
    first = {question.code: question.first_answer for question in survey.questions}
    return [
        {"iso3": tally.country, "country": tally.country_name, "wave": tally.wave, "year": tally.year}
        | {"question": tally.question}
        | {
            f"n{answer}": int(count) if count.is_integer() else count
            for answer, count in enumerate(tally.counts, first[tally.question])
        }
        for tally in survey.tallies
    ]


def import_files(
    files: Annotated[
        list[Path], typer.Argument(metavar="FILE...", help="csv, xlsx, dta or sav, or a zip of one.")
    ],
    as_json: Annotated[
        bool, typer.Option("--json", help="Print the tallies as a list of rows, as in counts.csv.")
    ] = False,
    weights: Annotated[bool, typer.Option("--weights", help="Apply the survey's weights.")] = False,
    wave: Annotated[int | None, typer.Option(help="The wave of files that do not settle it.")] = None,
    answer: Annotated[
        list[str] | None,
        typer.Option(metavar="KEY=VALUE", help="Answer a question that an import asks. May be repeated."),
    ] = None,
) -> None:
    """Import World Values Survey files, or a survey of your own. Only tallies are kept."""
    console, answers = _console(), _answers(answer or [], wave)
    if absent := [path for path in files if not path.exists()]:
        raise ValueError(f"{absent[0]} does not exist.")
    results = [_read(path, weights, answers, console) for path in files]
    _store([result.survey for result in results])
    for result in results:
        console.print(f"Imported {result.survey.name} as {result.survey.digest}", style="bold")
        for heading, sentences in (("Found", result.found), ("Skipped", result.skipped)):
            if sentences:
                console.print("\n    ".join([f"  {heading}:", *sentences]))
    if as_json:
        typer.echo(json.dumps([row for result in results for row in _rows(result.survey)]))


def _description(survey: "Survey") -> dict[str, Any]:
    return {
        "id": survey.digest,
        "file": survey.name,
        "countries": sorted({tally.country for tally in survey.tallies}),
        "waves": sorted({tally.wave for tally in survey.tallies}),
        "questions": len(survey.questions),
        "tallies": len(survey.tallies),
        "weighted": any(tally.weighted for tally in survey.tallies),
    }


def imports(
    remove: Annotated[str | None, typer.Option(metavar="ID", help="Remove the import with this id.")] = None,
    as_json: Annotated[bool, typer.Option("--json", help="Print the list as JSON.")] = False,
) -> None:
    """List the surveys imported on the command line, oldest first, or remove one."""
    from cbdash.storage.stores import OPERATOR
    from cbdash.survey.catalogue import SURVEYS
    from cbdash.wording import counted, listed

    console = _console()
    if remove is not None:
        if remove not in SURVEYS.digests(OPERATOR):
            raise ValueError(f"There is no import “{remove}”. `cbdash imports` lists their ids.")
        SURVEYS.remove(remove, OPERATOR)
        console.print(f"Removed {remove}.")
    rows = [_description(survey) for survey in SURVEYS.records(OPERATOR)]
    for digest in set(SURVEYS.digests(OPERATOR)) - {row["id"] for row in rows}:
        console.print(f"{digest} cannot be read. Remove it, and import its file again.")
    if as_json:
        typer.echo(json.dumps(rows))
    elif remove is None:
        for row in rows:
            typer.echo(
                f"{row['id']}  {row['file']}: {listed(row['countries'], 3)}; "
                f"wave {listed(row['waves'], 7)}; {counted(row['questions'], 'question')}"
                + ("; weighted" if row["weighted"] else "")
            )
        if not rows:
            console.print("Nothing has been imported. `cbdash import FILE` adds a survey.")
