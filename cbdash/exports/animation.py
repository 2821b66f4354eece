"""A run as an animated GIF for slides: its trajectories, beside its histogram."""

import io

import numpy as np
from PIL import Image, ImageDraw, ImageFont

from cbdash.figures import style
from cbdash.figures.colours import css, trait_legend, trait_rgb
from cbdash.figures.network import shown_agents
from cbdash.scenario.run import Run

_SIZE = (1280, 720)
_TOP, _BOTTOM = 110, 630
_LINES = (100, 800)
_BARS = (900, 1250)
_MOST_FRAMES = 101
_PALE = "#cfd3db"


class _Sheet:
    """A drawing surface. Lines are drawn at twice the size and then reduced, which smooths them."""

    def __init__(self, image: Image.Image) -> None:
        self.image, self.draw = image, ImageDraw.Draw(image)

    def text(
        self, x: float, y: float, words: str, anchor: str = "mm", size: int = 20, fill: str = style.INK
    ) -> None:
        self.draw.text((x, y), words, fill, ImageFont.load_default(size), anchor)


def _across(share: float | np.ndarray, span: tuple[int, int]) -> float | np.ndarray:
    return span[0] + share * (span[1] - span[0])


def _up(share: float | np.ndarray) -> float | np.ndarray:
    return _across(share, (_BOTTOM, _TOP))


def _background(run: Run, palette: str, tallest: int) -> Image.Image:
    sheet = _Sheet(Image.new("RGB", _SIZE, "white"))
    shown, steps = len(shown_agents(run)), run.scenario.steps
    sample = f"{shown} of " if shown < run.scenario.agents else ""
    sheet.text(_LINES[0], 40, f"{run.model.label} model, {sample}{run.scenario.agents:,} agents", "lm", 28)
    for place, (name, colour, _) in enumerate(trait_legend(palette, run.model)):
        sheet.text(_LINES[0] + 110 + 140 * place, 84, name, "lm", fill=colour)
    for share in (0, 0.25, 0.5, 0.75, 1):
        y = float(_up(share))
        for span, label in ((_LINES, 2 * share - 1), (_BARS, share * tallest)):
            sheet.draw.line([(span[0], y), (span[1], y)], style.GRID)
            sheet.text(span[0] - 12, y, f"{label:g}", "rm")
        sheet.text(float(_across(share, _BARS)), _BOTTOM + 22, f"{2 * share - 1:g}")
    for step in sorted({round(steps * fifth / 5) for fifth in range(6)}):
        sheet.text(float(_across(step / max(steps, 1), _LINES)), _BOTTOM + 22, str(step))
    for span, upward, along in ((_LINES, "Opinion", "Step"), (_BARS, "Agents", "Opinion")):
        sheet.text(span[0] - 50, 84, upward, "lm")
        sheet.text(sum(span) / 2, _BOTTOM + 56, along)
    sheet.text(_BARS[0] + 50, 84, "start", "lm", fill=style.NEUTRAL)
    sheet.text(_BARS[0] + 115, 84, "now", "lm", fill=style.MODEL)
    if run.later:
        sheet.text(_BARS[0] + 175, 84, f"wave {run.later.wave}, real", "lm", fill=style.REAL)
    return sheet.image


def _with_lines(background: Image.Image, run: Run, palette: str) -> Image.Image:
    layer = _Sheet(Image.new("RGBA", (2 * _SIZE[0], 2 * _SIZE[1])))
    x = 2 * _across(np.arange(len(run.opinions)) / max(run.scenario.steps, 1), _LINES)
    colours = trait_rgb(run.society.traits, palette, run.model)
    for agent in shown_agents(run):
        points = np.column_stack([x, 2 * _up((run.opinions[:, agent] + 1) / 2)])
        layer.draw.line(points.ravel().tolist(), css(colours[agent]), 3)
    return Image.alpha_composite(background.convert("RGBA"), layer.image.reduce(2)).convert("RGB")


def _frame(run: Run, step: int, background: Image.Image, lines: Image.Image, tallest: int) -> Image.Image:
    sheet = _Sheet(background.copy())
    reach = round(float(_across(step / max(run.scenario.steps, 1), _LINES)))
    sheet.image.paste(lines.crop((0, 0, reach + 1, _SIZE[1])))
    sheet.draw.line([(reach, _TOP), (reach, _BOTTOM)], style.INK, 2)
    width = (_BARS[1] - _BARS[0]) / run.scenario.bins
    for index in range(run.scenario.bins):
        x = _BARS[0] + (index + 0.5) * width
        for at, half, colour in ((0, 0.45 * width, _PALE), (step, 0.25 * width, style.MODEL)):
            if count := run.histograms[at, index]:
                sheet.draw.rectangle((x - half, float(_up(count / tallest)), x + half, _BOTTOM), colour)
        if run.target is not None:
            sheet.draw.regular_polygon((x, float(_up(run.target[index] / tallest)), 9), 4, 45, style.REAL)
    category = f": {run.categories[step]}" if run.categories else ""
    cost = "" if run.costs is None else f", J = {run.costs[step]:.1f}"
    sheet.text(_BARS[1], 40, f"Step {step}{category}{cost}", "rm", 24)
    return sheet.image


def gif(run: Run, palette: str = "paper") -> bytes:
    """At most 101 evenly spaced steps, ten a second, with a rest on the last."""
    highest = max(run.histograms.max(), 0 if run.target is None else run.target.max())
    tallest = 4 * (int(highest) // 4 + 1)
    background = _background(run, palette, tallest)
    lines = _with_lines(background, run, palette)
    steps = np.unique(np.linspace(0, run.scenario.steps, _MOST_FRAMES).round().astype(int)).tolist()
    colours = _frame(run, steps[-1], background, lines, tallest).quantize(255, Image.Quantize.MAXCOVERAGE)
    pictures = (_frame(run, step, background, lines, tallest) for step in steps)
    frames = (picture.quantize(palette=colours, dither=Image.Dither.NONE) for picture in pictures)
    file = io.BytesIO()
    durations = [100] * (len(steps) - 1) + [2000] if len(steps) > 1 else 2000
    next(frames).save(
        file, "GIF", save_all=True, append_images=frames, duration=durations, loop=0, optimize=False
    )
    return file.getvalue()
