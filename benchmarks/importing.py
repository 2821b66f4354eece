"""Time and peak memory of importing a csv shaped like the World Values Survey's time series.

    python benchmarks/importing.py [--megabytes 1300] [--slice-megabytes 650]

The file is synthetic, and lives in a temporary folder. Each measurement runs in a fresh process, so its peak
memory includes Python and the libraries. Needs Linux or macOS.
"""

import argparse
import multiprocessing
import resource
import sys
import time
from collections.abc import Callable
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

COLUMNS = 1045
SAMPLE_ROWS = 1500

Counts = dict[tuple[str, int, str], tuple[int, ...]]


def generate(path: Path, megabytes: int) -> tuple[int, Counts]:
    """Write one country's wave after another. Returns the number of rows and their true tallies."""
    import numpy as np
    import pycountry

    from cbdash.survey.bundled import paper_questions

    rng = np.random.default_rng(0)
    codes = [question.code for question in paper_questions()]
    names = ["S002VS", "S003", "COUNTRY_ALPHA", "S020", "S017"]
    others = COLUMNS - len(names) - len(codes)
    # Most variables are not asked in most waves, so that most cells of the real file are -4.
    filler = rng.choice([-4, -1, 1, 2, 3, 4], (SAMPLE_ROWS, others), p=[0.7, 0.02, 0.07, 0.07, 0.07, 0.07])
    fillers = [",".join(map(str, row)) for row in filler.tolist()]
    samples = ((country, wave) for country in pycountry.countries for wave in range(1, 8))
    rows, truth = 0, {}
    with path.open("w", encoding="ascii") as file:
        file.write(",".join([*names, *(f"X{number:04}" for number in range(others)), *codes]) + "\n")
        while file.tell() < megabytes * 10**6:
            country, wave = next(samples)
            answers = rng.choice([-2, -1, *range(1, 11)], (SAMPLE_ROWS, len(codes)))
            for code, column in zip(codes, answers.T, strict=True):
                counts = np.bincount(column[column > 0], minlength=11)[1:]
                truth[country.alpha_3, wave, code] = tuple(counts.tolist())
            start = f"{wave},{int(country.numeric)},{country.alpha_3},{1977 + 6 * wave}"
            for weight, middle, own in zip(rng.random(SAMPLE_ROWS), fillers, answers.tolist(), strict=True):
                file.write(f"{start},{0.5 + weight:.6f},{middle},{','.join(map(str, own))}\n")
            rows += SAMPLE_ROWS
    return rows, truth


def with_cbdash(path: Path) -> Counts:
    """Import the file."""
    from cbdash.files.surveys import read_survey

    tallies = read_survey(path, answers={"E037": "questionnaire"}).survey.tallies
    return {(tally.country, tally.wave, tally.question): tuple(map(int, tally.counts)) for tally in tallies}


def with_pandas(path: Path, rows: int) -> int:
    """Only load the first rows, as a plain script would."""
    import pandas as pd

    return len(pd.read_csv(path, nrows=rows))


def _timed(task: Callable[..., Any], *arguments: Any) -> tuple[Any, float, float]:
    start = time.perf_counter()
    result = task(*arguments)
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    return result, time.perf_counter() - start, peak / 2 ** (20 if sys.platform == "darwin" else 10)


def measure(task: Callable[..., Any], *arguments: Any) -> tuple[Any, float, float]:
    """A task's result, seconds and peak MiB, in a process of its own."""
    with multiprocessing.get_context("spawn").Pool(1) as pool:
        return pool.apply(_timed, (task, *arguments))


def main() -> None:
    """Print a table of the measurements."""
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--megabytes", type=int, default=1300, help="the size of the file")
    parser.add_argument("--slice-megabytes", type=int, default=650, help="how much of it pandas loads")
    options = parser.parse_args()
    with TemporaryDirectory() as folder:
        path = Path(folder) / "synthetic-time-series.csv"
        (rows, truth), _, _ = measure(generate, path, options.megabytes)
        size = path.stat().st_size / 10**6
        counts, seconds, peak = measure(with_cbdash, path)
        if counts != truth:
            sys.exit("The imported tallies differ from the generated answers.")
        loaded, their_seconds, their_peak = measure(
            with_pandas, path, int(rows * options.slice_megabytes / size)
        )
    print(f"{rows:,} rows of {COLUMNS:,} columns; all {len(truth):,} tallies equal the generated answers.\n")
    print("| reader | MB read | seconds | peak MiB |\n|---|---|---|---|")
    print(f"| cbdash import | {size:,.0f} | {seconds:.1f} | {peak:,.0f} |")
    print(f"| pandas.read_csv | {size * loaded / rows:,.0f} | {their_seconds:.1f} | {their_peak:,.0f} |")


if __name__ == "__main__":
    main()
