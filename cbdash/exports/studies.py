"""A study as a report and as a table."""

import numpy as np

from cbdash.exports.reports import render
from cbdash.exports.tables import frame, to_csv
from cbdash.studies.checking import claim_rows
from cbdash.studies.study import Study, labels_of


def study_csv(study: Study) -> bytes:
    """A tidy row for each run."""
    return to_csv(frame(study.columns()))


def study_report(study: Study, held: np.ndarray | None, palette: str = "paper") -> bytes:
    """The pictures, the settings, and the claims if they were checked."""
    plots = {f"plot{number}": plot for number, plot in enumerate(study.plots(palette))}
    fields = type(study).model_fields
    return render(
        "study.html",
        {name: plot.figure for name, plot in plots.items()},
        title=study.title,
        study=study,
        plots=plots,
        settings=[
            (fields[key].title, labels_of(key, [value])[0])
            for key, value in study.model_dump(exclude={"version"}).items()
        ],
        claims=[] if held is None else claim_rows(study, held),
    )
