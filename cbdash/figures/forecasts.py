"""One series' forecasts: a wave with its bands, and the record over the waves."""

from collections.abc import Sequence

import numpy as np

from cbdash.backtests.result import Forecast
from cbdash.figures import style
from cbdash.figures.fits import scale_axis, wave_name
from cbdash.figures.histograms import model_bars, real_marks, start_bars
from cbdash.figures.series import wave_axis
from cbdash.figures.style import Figure
from cbdash.survey.tallies import Question


def forecast_shares(forecast: Forecast, question: Question) -> Figure:
    """The last answers, the forecast with its bands, and the real answers if the wave has happened."""
    shares = forecast.shares * 100
    bars = model_bars(shares.round(1), "Forecast" if forecast.low is None else "Forecast, with 80% bands")
    if forecast.low is not None and forecast.high is not None:
        reach = {"array": forecast.high * 100 - shares, "arrayminus": shares - forecast.low * 100}
        bars["error_y"] = {"symmetric": False, "color": style.NEUTRAL, "thickness": 2, **reach}
    data = [start_bars((np.array(forecast.last.shares) * 100).round(1), wave_name(forecast.last)), bars]
    if real := forecast.real:
        data.append(real_marks((np.array(real.shares) * 100).round(1), f"{wave_name(real)}, real"))
    up = style.axis("Share of respondents", ticksuffix="%", rangemode="tozero", fixedrange=True)
    return style.figure(
        data, legend=True, barmode="overlay", hovermode="x", xaxis=scale_axis(question), yaxis=up
    )


def track_record(forecasts: Sequence[Forecast], label: str) -> Figure:
    """J of each past forecast beside that of no change. A bar's `customdata` is its wave."""
    past = [(one, one.real) for one in forecasts if one.real]
    costs = {"No change": [one.null_cost for one, _ in past]} | {label: [one.cost for one, _ in past]}
    data = [
        {
            "type": "bar",
            "x": list(range(len(past))),
            "y": values,
            "name": style.plain(name),
            "marker": {"color": colour},
            "customdata": [str(real.wave) for _, real in past],
            "hovertemplate": f"{style.plain(name)}: J = %{{y:.2f}}<extra></extra>",
        }
        for (name, values), colour in zip(costs.items(), (style.START, style.MODEL), strict=False)
    ]
    up = style.axis("Distance J (less is closer)", fixedrange=True, rangemode="tozero")
    return style.figure(data, legend=True, xaxis=wave_axis(real for _, real in past), yaxis=up)
