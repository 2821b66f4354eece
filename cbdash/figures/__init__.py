"""Pure functions from results to Plotly figures.

Figures are plain dicts: `go.Figure` is several times slower to build, and sends arrays that the page's
scripts cannot index. A figure of a run takes a `step`. With a number it is complete, for print or a
notebook; with None it leaves out the marks that follow the playhead, which the browser paints itself.
"""
