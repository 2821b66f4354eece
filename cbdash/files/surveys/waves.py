"""The wave that a cell, a column's heading or a file's name stands for."""

import re
from collections.abc import Iterable

from cbdash.files.cells import Cell, heading_of, plain, text_of, whole_in

# Each stage of a study has a fixed wave, so that files of one stage each fit together.
_STAGES = {
    **dict.fromkeys(("pre", "pretest", "presurvey", "before", "baseline"), 1.0),
    **dict.fromkeys(("mid", "midline", "midterm", "during"), 1.5),
    **dict.fromkeys(("post", "posttest", "postsurvey", "after", "endline"), 2.0),
    "followup": 3.0,
}
_STAGE = r"(?:pre|post)(?:[\W_]?(?:test|survey))?|before|after|(?:base|mid|end)line|mid|follow[\W_]?up"
_YEAR = r"(?:19|20)[0-9]{2}"
_MARK = rf"(?:wave|round|time|w|t)[\W_]?[0-9]{{1,4}}|{_STAGE}|{_YEAR}"
_IN_HEADING = (
    re.compile(rf"(?:(?P<rest>.*?)(?:[\W_]+|(?-i:(?<=[a-z])(?=[A-Z]))))??(?P<mark>{_MARK})[)\]]?", re.I),
    re.compile(rf"(?P<mark>{_MARK})(?:[\W_]+|(?-i:(?=[A-Z][a-z])))(?P<rest>.+)", re.I),
)
_IN_NAME = re.compile(
    rf"(?:wave|(?<![a-z])(?:round|time|week|ess|[wt]))[\W_]?[0-9]{{1,2}}(?![0-9])|(?<![a-z])(?:{_STAGE})(?![a-z])",
    re.I,
)
_MONTHS = ["jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec"]
_TIMES_OF_YEAR = {name: month for month, name in enumerate(_MONTHS, 1)} | {
    **{"win": 1, "spr": 4, "sum": 7, "aut": 10, "fal": 10},
    **{"fir": 1, "sec": 2, "thi": 3, "fou": 4, "one": 1, "two": 2},
}


def numbered_wave(cell: Cell) -> int | None:
    """The number in a cell such as “2”, “Wave 2” or “T2”."""
    return whole_in(re.sub(r"^(wave|round|time|week|[wtr])[\W_]*", "", plain(cell).removesuffix(".")))


def is_wave_label(cell: Cell) -> bool:
    """Whether a cell can hardly be anything but a wave, as “pre” or “Wave 2”."""
    return whole_in(cell) is None and re.fullmatch(_MARK, plain(cell)) is not None


def _time_of(label: str) -> tuple[float, ...] | None:
    """A label's place in time, from a stage, a date that begins with its year, or a month or season."""
    text = plain(label)
    if heading_of(text) in _STAGES:
        return (_STAGES[heading_of(text)],)
    numbers = tuple(map(float, re.findall(r"[0-9]{1,9}", text)))
    named = [_TIMES_OF_YEAR[word[:3]] for word in re.findall("[a-z]+", text) if word[:3] in _TIMES_OF_YEAR]
    if named:
        return (*(number for number in numbers if number > 1000), named[0], *numbers)
    return numbers if len(numbers) == 1 or re.match(_YEAR, text) else None


def in_time(labels: list[str]) -> list[str] | None:
    """Labels from the earliest to the latest, if their words say."""
    times = {time: label for label in labels if (time := _time_of(label))}
    return [times[time] for time in sorted(times)] if len(times) == len(labels) else None


def is_dated(label: str) -> bool:
    """Whether a label says when it was, so that others beside it which do not are suspect."""
    return whole_in(label) is not None or is_wave_label(label)


def fixed_waves(labels: Iterable[str]) -> dict[str, int] | None:
    """The waves of labels that are all numbered, or all of them stages such as “pre” and “post”."""
    labels = [*labels]
    numbers = {label: wave for label in labels if (wave := numbered_wave(label)) is not None}
    stages = {label: int(at) for label in labels if (at := _STAGES.get(heading_of(label), 0.5)) % 1 == 0}
    return next((waves for waves in (numbers, stages) if len(waves) == len(labels)), None)


def wave_in_heading(heading: Cell) -> tuple[str, str] | None:
    """The question and the wave's label in a heading.

    >>> [wave_in_heading(name) for name in ("trust_w2", "T1_trust", "Trust (before)", "Post", "poster")]
    [('trust', 'w2'), ('trust', 'T1'), ('Trust', 'before'), ('answer', 'Post'), None]
    """
    found = next(filter(None, (pattern.fullmatch(text_of(heading)[:300]) for pattern in _IN_HEADING)), None)
    return (found["rest"] or "answer", found["mark"]) if found else None


def wave_in_name(stem: str) -> tuple[str, int | None]:
    """A file's name without the wave that it names, and that wave.

    >>> [wave_in_name(stem) for stem in ("town_wave2", "pre", "poll 2024", "pre-post")]
    [('town', 2), ('', 1), ('poll', 2024), ('pre-post', None)]
    """
    marks = [*_IN_NAME.finditer(stem)] or [*re.finditer(rf"(?<![^\W_]){_YEAR}(?![^\W_]|-[0-9])", stem)]
    label = re.sub("^ess", "", marks[0][0], flags=re.I) if len(marks) == 1 else ""
    if not (waves := fixed_waves([label])):
        return stem, None
    before, after = (part.strip(" _-.,()") for part in (stem[: marks[0].start()], stem[marks[0].end() :]))
    return f"{before} {after}".strip(), waves[label]
