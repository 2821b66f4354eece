"""`cbdash score`."""

import sys
from pathlib import Path
from typing import Annotated

import typer


def score(
    answers: Annotated[Path, typer.Argument(help="A table with the columns person, round and opinion.")],
    network: Annotated[Path, typer.Argument(help="Who hears whom: an edge list, a matrix, GraphML or GML.")],
    scale: Annotated[
        str, typer.Option(help="The lowest and highest answer, such as 1-7.", show_default="−1 to 1")
    ] = "",
    out: Annotated[Path | None, typer.Option(help="Also save the scores as this csv file.")] = None,
    as_json: Annotated[
        bool, typer.Option("--json", help="Print the verdict and the scores as JSON.")
    ] = False,
) -> None:
    """Score every model on how well it predicts each person's next answer in a panel."""
    import orjson

    from cbdash.classroom import scoring
    from cbdash.classroom.panels import parse_scale, read_panel
    from cbdash.exports.tables import to_csv

    if out and out.resolve() in (answers.resolve(), network.resolve()):
        raise ValueError(f"--out would replace {out}, which is being read. Choose another file.")
    panel = read_panel(answers, network, scale=parse_scale(scale))
    print(*panel.notes, sep="\n", file=sys.stderr)
    table = scoring.score(panel).table()
    if out:
        out.write_bytes(to_csv(table))
    if as_json:
        print(orjson.dumps({**table.attrs, "scores": table.to_dict("records")}).decode())
        return
    numbers = table.drop(columns=["fitted", "problem"])
    print(numbers.to_string(index=False, float_format="{:.3f}".format, na_rep="–"), end="\n\n")
    fitted = (
        f"{row.model} was fitted with {row.fitted}."
        for row in table.itertuples()
        if row.credited and row.fitted
    )
    print(*filter(None, table["problem"]), table.attrs["verdict"], *fitted, sep="\n")
