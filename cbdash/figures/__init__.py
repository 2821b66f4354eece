"""Pure functions from results to Plotly figures.

Figures are plain dicts: `go.Figure` is several times slower to build, and sends arrays that the page's
scripts cannot index. A figure of a run is described once for all its steps; see `stepping`.
"""
