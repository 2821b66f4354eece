"""The Survey page's callbacks, and its one file."""

import io
from typing import Any

from dash import ALL, Dash, Input, Output, State, ctx, html, no_update
from flask import Blueprint, Response, send_file

from cbdash.exports.tables import frame, to_csv
from cbdash.figures import fits as figures
from cbdash.figures import style
from cbdash.figures.encoding import as_lists
from cbdash.fitting.country import PairFit
from cbdash.fitting.methods import method_of
from cbdash.fitting.refinement import refine
from cbdash.fitting.result import FitResult
from cbdash.fitting.search import Searched
from cbdash.fitting.triangle import cost_triangle
from cbdash.model.categories import CATEGORIES
from cbdash.scenario.links import encode
from cbdash.survey.catalogue import catalogue_for
from cbdash.web import jobs, navigation, widgets
from cbdash.web.survey import new_fit, pair_words, tables
from cbdash.web.survey.fits import fit_choices, fit_title, load_fit, variations_of
from cbdash.web.survey.layout import SELECTORS, layout, selection
from cbdash.web.visitors import visitor

__all__ = ["layout", "register", "routes"]

routes = Blueprint("survey", __name__)

Choice = dict[str, str]


@routes.get("/api/fit/<name>.csv")
def all_pairs(name: str) -> Response:
    """A row for each pair and method."""
    return send_file(
        io.BytesIO(to_csv(frame(load_fit(name).rows()))), as_attachment=True, download_name="fit.csv"
    )


def _chosen(choice: Choice) -> tuple[FitResult, PairFit]:
    result = load_fit(choice["fit"])
    return result, result.pair((choice["country"], choice["question"]))


def _searched(choice: Choice) -> Searched:
    return "fj" if method_of(choice["method"]).model == "fj" else "cb"


def _register_selectors(app: Dash) -> None:
    @app.callback(
        Output("survey-choice", "data"),
        Output("survey-overall", "data"),
        *(Output(f"survey-{key}", "value") for key in SELECTORS[1:]),
        *(Output(f"survey-{key}", "options") for key in SELECTORS[1:]),
        *(Input(f"survey-{key}", "value") for key in SELECTORS),
        Input("survey-map", "clickData"),
        Input("survey-traits", "clickData"),
        State("survey-overall", "data"),
        prevent_initial_call=True,
    )
    def choose(*values: Any) -> Any:
        wanted = dict(zip(SELECTORS, values, strict=False))
        result = load_fit(wanted["fit"])
        if ctx.triggered_id in ("survey-map", "survey-traits"):
            wanted["country"], wanted["question"] = result.pairs[
                navigation.clicked(ctx.triggered[0]["value"])
            ].key
            navigation.scroll_to_top()
        chosen, choices = selection(result, wanted)
        overall = {key: chosen[key] for key in ("fit", "method")}
        navigation.write_query(chosen)
        menus = [chosen[key] for key in SELECTORS[1:]] + [widgets.options(entries) for entries in choices]
        return chosen, no_update if overall == values[-1] else overall, *menus

    @app.callback(
        Output("survey-fit", "options"),
        Input(jobs.FINISHED, "data"),
        State("survey-fit", "value"),
        prevent_initial_call=True,
    )
    def offer_new_fits(_: Any, shown: str) -> Any:
        return widgets.options(fit_choices(visitor(), shown))


def _register_pair(app: Dash) -> None:
    @app.callback(
        Output("survey-pair", "figure"),
        Output("survey-facts", "children"),
        Output("survey-open", "href"),
        Output("survey-ensemble", "figure"),
        Output("survey-ensemble-words", "children"),
        Output("survey-sources", "children"),
        Input("survey-choice", "data"),
    )
    def show_pair(choice: Choice) -> Any:
        (result, pair), method = _chosen(choice), choice["method"]
        href = navigation.explore_href(result.scenario(pair, method))
        forecast = figures.ensemble_histograms(pair) if pair.ensemble else style.BLANK
        histograms, facts = as_lists(figures.pair_histograms(pair, method)), pair_words.facts(pair, method)
        return (
            histograms,
            facts,
            href,
            as_lists(forecast),
            pair_words.ensemble_words(pair),
            pair_words.sources(pair),
        )

    @app.callback(
        Output("survey-triangle", "figure"),
        Output("survey-triangle-words", "children"),
        Input("survey-choice", "data"),
        running=[(Output("survey-triangle-frame", "className"), "stale", "fresh")],
    )
    def show_triangle(choice: Choice) -> Any:
        result, pair = _chosen(choice)
        triangle = cost_triangle(result, pair, _searched(choice))
        return as_lists(figures.triangle_costs(triangle)), pair_words.triangle_words(triangle, pair)

    @app.callback(
        Input("survey-triangle", "clickData"), State("survey-choice", "data"), prevent_initial_call=True
    )
    def open_society(click: Any, choice: Choice) -> None:
        navigation.open_in_explore(
            cost_triangle(*_chosen(choice), _searched(choice)).scenario(navigation.clicked(click))
        )

    @app.callback(
        Output("survey-refined", "children"),
        Input("survey-refine", "n_clicks"),
        Input("survey-choice", "data"),
        prevent_initial_call=True,
    )
    def show_refinement(_: int, choice: Choice) -> Any:
        if ctx.triggered_id != "survey-refine":
            return ""
        refined = refine(*_chosen(choice), _searched(choice))
        return [
            pair_words.refinement_words(refined),
            html.A("Open it", href=navigation.explore_href(refined.scenario())),
        ]


def _register_overall(app: Dash) -> None:
    @app.callback(
        *(
            Output(f"survey-{name}", "children")
            for name in (
                "verdict",
                "summary",
                "forecasts",
                "transitions",
                "validation",
                "map-words",
                "traits-words",
            )
        ),
        *(Output(f"survey-{name}", "figure") for name in ("map", "traits")),
        Output("survey-map", "style"),
        Output("survey-csv", "href"),
        Input("survey-overall", "data"),
    )
    def show_overall(choice: Choice) -> Any:
        result, method = load_fit(choice["fit"]), choice["method"]
        label = method_of(method).label
        with_traits = method if method_of(method).model in ("cb", "fj") else "cb_free"
        return (
            result.verdict,
            tables.summary_table(result),
            tables.forecast_table(result),
            tables.transition_tables(result, method),
            tables.cross_validation_table(result, _searched(choice)),
            f"J of {label}. A dash is a pair that these data lack, or that this method leaves out. Click a "
            "cell to see its pair.",
            f"The mean traits that {method_of(with_traits).label} chose for each pair, over their density. "
            "Fitted stubbornness is no evidence that people are stubborn: answers simply change little "
            "between waves.",
            as_lists(figures.cost_map(result, method)),
            as_lists(figures.fitted_traits(result, with_traits)),
            {"height": f"{max(160 + 20 * len(result.countries), 280)}px"},
            f"api/fit/{choice['fit']}.csv",
        )

    @app.callback(
        Output("survey-cell", "children"),
        Input({"cell": ALL}, "n_clicks"),
        State("survey-overall", "data"),
        prevent_initial_call=True,
    )
    def list_cell(_: Any, choice: Choice) -> Any:
        if not ctx.triggered_id or not ctx.triggered[0]["value"]:
            return None
        method, row, column = ctx.triggered_id["cell"].split()
        initial, final = CATEGORIES[int(row)], CATEGORIES[int(column)]
        pairs = load_fit(choice["fit"]).transitions(method).cells[initial, final]
        links = tables.pair_links(
            pairs,
            lambda pair: (
                "survey?" + encode(choice | {"country": pair.country, "question": pair.question.code})
            ),
        )
        return [html.H3(f"From {initial} to {final}: {len(pairs)}"), links]

    @app.callback(
        Output("survey-variations", "children"),
        Output("survey-vary", "hidden"),
        Input("survey-overall", "data"),
        Input(jobs.FINISHED, "data"),
    )
    def show_variations(choice: Choice, _: Any) -> Any:
        made = variations_of(choice["fit"], visitor())
        return tables.variation_table(made) if made else html.P(
            "Not made for this fit yet.", className="caption"
        ), bool(made)

    @app.callback(
        Input("survey-vary", "n_clicks"), State("survey-overall", "data"), prevent_initial_call=True
    )
    def start_variations(_: int, choice: Choice) -> None:
        result = load_fit(choice["fit"])
        catalogue = catalogue_for(visitor())
        if result.spec.pairs(catalogue) != tuple(pair.bare() for pair in result.pairs):
            raise ValueError("Your data are not the same as when this fit was made. Fit again first.")
        new_fit.check_work(6 * result.spec.work(catalogue))
        work = {"spec": result.spec.model_dump(mode="json"), "href": f"survey?{encode(choice)}"}
        jobs.start_from_callback("vary", f"Variations of {fit_title(result)}", work)


def register(app: Dash) -> None:
    """Connect the page."""
    for part in (_register_selectors, _register_pair, _register_overall, new_fit.register):
        part(app)
