"""The yardstick for redraws: Explore's figures the plain way, with `go.Figure` and a trace for each agent.

It uses the same engine, and leaves the trait triangle alone, since λ does not change it.
"""

import numpy as np
import plotly.graph_objects as go
from dash import Dash, Input, Output, dcc, html

import cbdash
from cbdash.figures.colours import css, trait_rgb
from cbdash.figures.layouts import positions
from cbdash.figures.stepping import joined
from cbdash.model.measures import midpoints

SIZES = {"trajectories": (620, 300), "histogram": (360, 270), "agreement": (320, 240), "graph": (260, 240)}

app = Dash(__name__, health_endpoint="healthz")
server = app.server
app.layout = html.Div(
    [
        dcc.Slider(0.01, 2, 0.01, value=0.4, id="lam", marks=None, updatemode="drag"),
        *(
            dcc.Graph(name, style={"width": wide, "height": high, "display": "inline-block"})
            for name, (wide, high) in SIZES.items()
        ),
    ]
)


@app.callback(*(Output(name, "figure") for name in SIZES), Input("lam", "value"))
def redraw(lam: float) -> list[go.Figure]:
    run = cbdash.run(lam=lam)
    network, places = run.society.network, positions(run.scenario)
    colours = map(css, trait_rgb(run.society.traits, "paper"))
    lines = [
        go.Scatter(y=path, mode="lines", line={"color": colour, "width": 1})
        for path, colour in zip(run.opinions.T, colours, strict=True)
    ]
    bars = [go.Bar(x=midpoints(), y=run.histograms[step]) for step in (0, -1)]
    curve = [
        go.Scatter(x=[0, 100, 0, 0, 50], y=[0, 0, -100, 0, -50]),
        go.Scatter(x=run.agreement[0], y=run.agreement[1]),
    ]
    ends = places[np.stack([network.sources, network.targets], axis=1)]
    edges = [ends[network.between_agents & (network.signs == sign)] for sign in (1, -1)]
    graph = [
        go.Scatter(
            x=joined(some[..., 0]), y=joined(some[..., 1]), mode="lines", line={"width": 1}, opacity=0.2
        )
        for some in edges
    ]
    graph.append(
        go.Scatter(x=places[:, 0], y=places[:, 1], mode="markers", marker={"color": run.final, "size": 10})
    )
    layout = {"showlegend": False, "meta": str(lam), "margin": {"l": 40, "r": 8, "t": 8, "b": 36}}
    return [go.Figure(data, layout) for data in (lines, bars, curve, graph)]
