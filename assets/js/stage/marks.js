// The marks that follow the playhead, painted on a canvas over each plot.
// Redrawing Plotly traces gives under ten frames a second; a canvas gives sixty.
import { all, byId } from "../page/dom.js";
import { state as stage } from "./state.js";

export const plotOf = (name) => all(`#${name} .js-plotly-plot`)[0];

/** Pixels from data and back, as Plotly has laid out a figure. Null until it has. */
export const frameOf = (name, across = "xaxis") => {
  const { [across]: x, yaxis: y, width, height } = plotOf(name)?._fullLayout ?? {};
  if (!x?._length || !y?._length) return null;
  return {
    x: (value) => x._offset + x.l2p(value),
    y: (value) => y._offset + y.l2p(value),
    xAt: (pixel) => x.p2l(pixel - x._offset),
    left: x._offset,
    right: x._offset + x._length,
    top: y._offset,
    bottom: y._offset + y._length,
    width,
    height,
  };
};

/** A cleared 2D context that draws in CSS pixels, sharp on any screen. */
export const penOf = (canvas, width, height) => {
  const ratio = window.devicePixelRatio || 1;
  const [wide, high] = [Math.round(width * ratio), Math.round(height * ratio)];
  if (canvas.width !== wide || canvas.height !== high) Object.assign(canvas, { width: wide, height: high });
  const pen = canvas.getContext("2d");
  pen.restore();
  pen.save();
  pen.clearRect(0, 0, wide, high);
  pen.scale(ratio, ratio);
  return pen;
};

export const themeOf = () => {
  const style = getComputedStyle(document.documentElement);
  const size = 12 * stage.scale;
  return {
    ink: style.getPropertyValue("--ink"),
    panel: style.getPropertyValue("--panel"),
    font: `600 ${size}px system-ui, sans-serif`,
  };
};

export const dot = (pen, x, y, radius, fill, edge, width = 2) => {
  pen.beginPath();
  pen.arc(x, y, radius, 0, 2 * Math.PI);
  if (fill) Object.assign(pen, { fillStyle: fill }).fill();
  if (edge) Object.assign(pen, { strokeStyle: edge, lineWidth: width }).stroke();
};

function stroke(pen, points, colour, width) {
  pen.beginPath();
  for (const [x, y] of points) pen.lineTo(x, y);
  Object.assign(pen, { strokeStyle: colour, lineWidth: width, lineJoin: "round" }).stroke();
}

function opinionColour(scale, opinion) {
  const place = ((opinion + 1) / 2) * (scale.length - 1);
  const below = Math.min(Math.floor(place), scale.length - 2);
  const channel = (stop, at) => parseInt(scale[stop][1].slice(at, at + 2), 16);
  const mix = (at) => Math.round(channel(below, at) + (channel(below + 1, at) - channel(below, at)) * (place - below));
  return `rgb(${mix(1)},${mix(3)},${mix(5)})`;
}

function clip(pen, at, margin) {
  pen.beginPath();
  pen.rect(at.left - margin, at.top - margin, at.right - at.left + 2 * margin, at.bottom - at.top + 2 * margin);
  pen.clip();
}

/** The agents to pick out: the one under the pointer, and the one being inspected. */
function singledOut({ frames, cast, hovered, reasons }) {
  const pair = ([x, y]) => [x[hovered], y[hovered]];
  const pointed = hovered !== null &&
    hovered < cast.agents.length && {
      opinions: frames.opinions.map((row) => row[hovered]),
      onTriangle: pair(cast.onTriangle),
      inNetwork: pair(cast.inNetwork),
    };
  return [pointed, reasons].filter(Boolean);
}

/** The playhead, with the steps still to come faded. */
function cursor(pen, at, time, theme) {
  const x = Math.max(at.x(time), at.left);
  if (x > at.right + 1) return;
  Object.assign(pen, { globalAlpha: stage.veiled ? 1 : 0.82, fillStyle: theme.panel }).fillRect(
    x,
    at.top,
    at.right - x,
    at.bottom - at.top,
  );
  pen.globalAlpha = 1;
  stroke(
    pen,
    [
      [x, at.top],
      [x, at.bottom],
    ],
    theme.ink,
    1.5,
  );
}

const PAINTERS = {
  trajectories(pen, at, state, theme) {
    const pinned = state.frames.pinned && frameOf("trajectories", "xaxis2");
    if (pinned) cursor(pen, pinned, state.time, theme);
    cursor(pen, at, state.time, theme);
    if (stage.veiled && state.time === 0) {
      for (const side of pinned ? [pinned, at] : [at]) {
        for (const opinion of state.frames.opinions[0])
          dot(pen, side.x(0) + 3, side.y(opinion), 2.5, state.cast.look.model);
        Object.assign(pen, { font: theme.font, textAlign: "center", fillStyle: theme.ink });
        pen.fillText("Predict first", (side.left + side.right) / 2, side.y(0));
      }
    }
    clip(pen, at, 5);
    for (const { opinions } of singledOut(state)) {
      const points = opinions.map((opinion, step) => [at.x(step), at.y(opinion)]);
      stroke(pen, points, theme.panel, 6);
      stroke(pen, points, theme.ink, 2.5);
      dot(pen, ...points[state.step], 4.5, theme.ink, theme.panel);
    }
  },

  histogram(pen, at, { frames: { counts, midpoints, real, pinned }, cast: { look }, step }, theme) {
    const bin = (at.x(1) - at.x(-1)) / midpoints.length;
    const bar = (index, count, share) => [
      at.x(midpoints[index]) - (bin * share) / 2,
      at.y(count),
      bin * share,
      at.bottom - at.y(count),
    ];
    pen.fillStyle = look.model;
    counts[step].forEach((count, index) => pen.fillRect(...bar(index, count, look.bar)));
    Object.assign(pen, { strokeStyle: theme.ink, lineWidth: 1.25 });
    pinned?.counts[Math.min(step, pinned.steps)].forEach(
      (count, index) => count && pen.strokeRect(...bar(index, count, 0.78)),
    );
    if (real) {
      const points = real.counts.map((count, index) => [at.x(midpoints[index]), at.y(count)]);
      stroke(pen, points, look.real, 1.5);
      for (const [x, y] of points) {
        stroke(
          pen,
          [
            [x - 6, y],
            [x, y - 6],
            [x + 6, y],
            [x, y + 6],
            [x - 6, y],
          ],
          theme.panel,
          2,
        );
        Object.assign(pen, { fillStyle: look.real }).fill();
      }
    }
    Object.assign(pen, {
      font: theme.font,
      textAlign: "center",
      fillStyle: theme.ink,
      strokeStyle: theme.panel,
      lineWidth: 3,
    });
    if (pen.measureText(Math.max(...counts[step])).width > bin + 2) return;
    counts[step].forEach((count, index) => {
      if (!count) return;
      const marked = real ? at.y(real.counts[index]) : Infinity;
      // Where a diamond is in the way, the count goes to the foot of its own bar, not above the diamond.
      const blocked = marked < at.y(count) + 3 && marked > at.y(count) - 22;
      const y = blocked ? at.bottom - 3 : at.y(count) - 4;
      pen.strokeText(count, at.x(midpoints[index]), y);
      pen.fillText(count, at.x(midpoints[index]), y);
    });
  },

  agreement(pen, at, { frames: { agreement, pinned }, cast, step }, theme) {
    clip(pen, at, 6);
    const spot = ([plus, minus], row) => [at.x(plus[row]), at.y(minus[row])];
    if (pinned) dot(pen, ...spot(pinned.agreement, Math.min(step, pinned.steps)), 5, "#8a94a6", theme.panel);
    dot(pen, ...spot(agreement, step), 6, cast.look.model, theme.panel);
  },

  ternary(pen, at, state, theme) {
    for (const {
      onTriangle: [x, y],
    } of singledOut(state))
      dot(pen, at.x(x), at.y(y), 7, null, theme.ink, 2.5);
  },

  graph(pen, at, state, theme) {
    const {
      frames,
      cast: {
        inNetwork: [xs, ys],
        look,
      },
      step,
      reasons,
    } = state;
    const radius = Math.min(9, Math.max(2.5, (at.x(1) - at.x(-1)) / Math.sqrt(xs.length) / 4.6));
    for (const [x, y, sign] of reasons?.hears ?? []) {
      const foe = sign < 0 && state.cast.signed;
      pen.setLineDash(foe ? [3, 3] : []);
      stroke(
        pen,
        [
          [at.x(x), at.y(y)],
          [at.x(reasons.inNetwork[0]), at.y(reasons.inNetwork[1])],
        ],
        foe ? look.distrust : look.trust,
        2,
      );
    }
    pen.setLineDash([]);
    frames.opinions[step].forEach((opinion, index) => {
      const [x, y] = [at.x(xs[index]), at.y(ys[index])];
      pen.beginPath();
      if (opinion < 0) pen.rect(x - 0.9 * radius, y - 0.9 * radius, 1.8 * radius, 1.8 * radius);
      else pen.arc(x, y, radius, 0, 2 * Math.PI);
      Object.assign(pen, {
        fillStyle: opinionColour(look.opinions, opinion),
        strokeStyle: "#566074",
        lineWidth: 0.6,
      }).fill();
      pen.stroke();
    });
    for (const {
      inNetwork: [x, y],
    } of singledOut(state))
      dot(pen, at.x(x), at.y(y), radius + 3, null, theme.ink, 2.5);
  },
};

export const FIGURES = Object.keys(PAINTERS);

export const paintMarks = (state, names = FIGURES) => {
  const theme = themeOf();
  for (const name of names) {
    const at = frameOf(name);
    if (!at) continue;
    const plot = byId(name).closest(".plot");
    const canvas = plot.querySelector("canvas") ?? plot.appendChild(document.createElement("canvas"));
    Object.assign(canvas.style, { width: `${at.width}px`, height: `${at.height}px` });
    PAINTERS[name](penOf(canvas, at.width, at.height), at, state, theme);
    if (name === "histogram")
      plot.setAttribute(
        "aria-label",
        `Agents in each bin at step ${state.step}: ${state.frames.counts[state.step].join(", ")}`,
      );
  }
};
