"""One sentence on what a fit shows, derived from its numbers."""

from cbdash.fitting.summaries import Forecast, Summary

_OUTCOMES = {"better": "better than", "worse": "worse than", "unclear": "not clearly different from"}
_UNSEEN = {"cb_held_out": "unseen questions", "cb_free_next_wave": "the unseen next wave"}


def _against_null(summary: Summary) -> str:
    return f"{summary.mean_cost:.1f} against {summary.null.mean_cost:.1f}"


def _fit(free: Summary) -> str:
    if free.accepted is None:
        return f"After seeing the answers, CB fits them with a mean J of {_against_null(free)} for no change"
    pairs = "pair" if free.judged == 1 else "pairs"
    return (
        f"After seeing the answers, CB fits {free.accepted} of {free.judged} {pairs} "
        f"(assuming no change fits {free.null.accepted})"
    )


def _placebo(placebo: Summary) -> str:
    if placebo.accepted is None:
        return f"aimed at the wrong country it reaches {_against_null(placebo)}"
    return (
        f"aimed at the wrong country it fits {placebo.accepted} of {placebo.judged} "
        f"(no change: {placebo.null.accepted})"
    )


def _forecast(forecast: Forecast, target: str) -> str:
    figures = f"mean J {_against_null(forecast.score)}"
    if forecast.interval is None:
        return f"on {target} it has too few pairs to be judged ({figures} for no change)"
    return f"on {target} it is {_OUTCOMES[forecast.outcome]} no change ({figures})"


def verdict_of(summary: dict[str, Summary], forecasts: dict[str, Forecast]) -> str:
    """The free fit, its placebo, and each kind of forecast that the data allow."""
    clauses = [_fit(summary["cb_free"])]
    if summary["cb_placebo"].pairs:
        clauses.append(_placebo(summary["cb_placebo"]))
    tests = [_forecast(forecasts[name], target) for name, target in _UNSEEN.items() if name in forecasts]
    clauses += tests or ["these data allow no test on answers that it has not seen"]
    return "; ".join(clauses[:-1]) + f"; and {clauses[-1]}."
