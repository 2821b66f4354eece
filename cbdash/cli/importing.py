"""`cbdash import`, `cbdash imports` and `cbdash preview`."""

import json
from collections.abc import Iterable, Sequence
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from cbdash.cli import corrections
from cbdash.cli.corrections import Columns, Direction, Others

if TYPE_CHECKING:
    from rich.console import Console

    from cbdash.files.answers import Answers
    from cbdash.files.surveys import Imported
    from cbdash.survey.tallies import Survey


def _console() -> "Console":
    """Standard error, on which a file's name is never taken for markup."""
    from rich.console import Console

    return Console(stderr=True, markup=False, highlight=False, emoji=False, soft_wrap=True)


def _read_with_progress(
    path: Path, weighted: bool, earlier: Sequence["Survey"], console: "Console", answers: "Answers"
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

        return read_survey(path, weighted=weighted, answers=answers, earlier=earlier, progress=advance)


def _read_together(
    files: Sequence[Path], weighted: bool, given: dict[str, str], stored: list["Survey"], console: "Console"
) -> list[tuple["Imported", "Answers"]]:
    """Read files in turn. One whose scale a later wave shows to be longer is read again, with that scale."""
    readings: list[tuple[Imported, Answers]] = []
    for path in files:
        earlier = [*stored, *(imported.survey for imported, _ in readings)]
        read = partial(_read_with_progress, path, weighted, earlier, console)
        readings.append(corrections.read_asking(read, given))
    surveys = [imported.survey for imported, _ in readings]
    longest = {
        (tally.country, tally.question): survey
        for survey, tally in sorted(
            ((survey, tally) for survey in surveys for tally in survey.tallies),
            key=lambda pair: len(pair[1].counts),
        )
    }
    for at, (path, (imported, answers)) in enumerate(zip(files, readings, strict=True)):
        own = imported.survey
        points = {question.code: question.points for question in own.questions}
        others = dict.fromkeys(longest[tally.country, tally.question] for tally in own.tallies)
        longer = [one for one in others if any(q.points > points.get(q.code, 99) for q in one.questions)]
        if longer:
            wave = answers.guesses.get("wave")
            settled = {**answers, **({"wave": wave.value} if wave and wave.value else {})}
            read = partial(_read_with_progress, path, weighted, longer, console)
            readings[at] = corrections.read_asking(read, settled)
    return readings


def _report(console: "Console", title: str, **sections: Iterable[str]) -> None:
    console.print(title, style="bold")
    for heading, lines in sections.items():
        if shown := [*lines]:
            console.print("\n    ".join([f"  {heading.capitalize()}:", *shown]))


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
    preview: Annotated[
        bool, typer.Option("--preview", help="Show how the files are read, and store nothing.")
    ] = False,
    column: Columns = None,
    scale: Annotated[
        list[str] | None,
        typer.Option(
            metavar="[QUESTION=]1-7", help="A question's scale, or that of all. 7-1 turns it round."
        ),
    ] = None,
    order: Annotated[
        list[str] | None,
        typer.Option(metavar="[QUESTION=]A|B|C", help="The answers in words, from the lowest."),
    ] = None,
    skip: Annotated[list[str] | None, typer.Option(metavar="QUESTION", help="Leave a column out.")] = None,
    wave: Annotated[int | None, typer.Option(help="The wave of files that do not settle it.")] = None,
    waves: Annotated[str | None, typer.Option(metavar="A|B", help="Waves in words, from the first.")] = None,
    group: Annotated[str | None, typer.Option(help="The country or group of files that name none.")] = None,
    answer: Others = None,
    yes: Annotated[bool, typer.Option("--yes", help="Replace other answers without asking.")] = False,
) -> None:
    """Import surveys: your own, the World Values Survey or the European Social Survey. Tallies are kept."""
    from cbdash.files.surveys import replaced_by
    from cbdash.storage.stores import OPERATOR
    from cbdash.survey.catalogue import SURVEYS

    pairs = {"column": column, "scale": scale, "order": order, "skip": skip, "answer": answer}
    console, given = _console(), corrections.answers_from(pairs, wave=wave, waves=waves, group=group)
    if absent := [path for path in files if not path.exists()]:
        raise ValueError(f"{absent[0]} does not exist.")
    stored = SURVEYS.records(OPERATOR)
    readings = _read_together(files, weights, given, stored, console)
    results, replacing = [imported for imported, _ in readings], False
    for at, (result, answers) in enumerate(readings):
        replaced = replaced_by(result.survey, [*stored, *(one.survey for one in results[:at])])
        sections = {"found": result.found, "skipped": result.skipped}
        guesses = corrections.guess_lines(answers)
        _report(console, result.survey.name, **sections, guessed=guesses, warning=replaced)
        replacing |= bool(replaced)
    corrections.warn_of_unused(given, [answers for _, answers in readings])
    if preview:
        console.print("Nothing was stored, as this is a preview.")
    else:
        if replacing and not yes and corrections.interactive() and not typer.confirm("Replace?", err=True):
            raise ValueError("Nothing was imported.")
        _store([result.survey for result in results])
        for result in results:
            console.print(f"Imported {result.survey.name} as {result.survey.digest}", style="bold")
    if as_json:
        typer.echo(json.dumps([row for result in results for row in _rows(result.survey)]))


def preview(
    part: Annotated[str, typer.Argument(metavar="network|opinions|traits")],
    file: Path,
    column: Columns = None,
    direction: Direction = None,
    answer: Others = None,
    as_json: Annotated[bool, typer.Option("--json", help="Print what was read as JSON.")] = False,
) -> None:
    """Show how `cbdash run` reads a file. For a survey, use `cbdash import --preview`."""
    from cbdash.files.parts import READERS

    if part not in READERS:
        raise ValueError(f"“{part}” is not one of {', '.join(READERS)}. For a survey, use import --preview.")
    given = corrections.answers_from({"column": column, "answer": answer}, direction=direction)
    table, answers = corrections.read_asking(lambda answers: READERS[part](file, answers=answers), given)
    rows = [
        "  ".join(f"{cell:14}" for cell in row[:8]).rstrip() for row in (answers.header, *answers.rows) if row
    ]
    _report(
        _console(), table.filename, rows=rows, found=table.notes, guessed=corrections.guess_lines(answers)
    )
    corrections.warn_of_unused(given, [answers])
    if as_json:
        typer.echo(table.model_dump_json())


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
    from cbdash import inventory
    from cbdash.storage.stores import OPERATOR
    from cbdash.survey.catalogue import SURVEYS
    from cbdash.wording import counted, listed

    console = _console()
    if remove is not None:
        if remove not in SURVEYS.digests(OPERATOR):
            raise ValueError(f"There is no import “{remove}”. `cbdash imports` lists their ids.")
        console.print(f"Removed {remove}: {listed(inventory.remove(SURVEYS.name, remove, OPERATOR))}.")
    rows = [_description(survey) for survey in SURVEYS.records(OPERATOR)]
    for digest, name in SURVEYS.filenames(OPERATOR).items():
        if SURVEYS.find(digest) is None:
            console.print(f"{digest}  {name} is damaged and cannot be read. Remove it, and import it again.")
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
