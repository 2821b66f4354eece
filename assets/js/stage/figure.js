// From a figure's description, as cbdash/figures/stepping.py defines it, to the Plotly figure of one step.
// These functions are pure, and import nothing.

const INK = "#2b3445";

const at = (rows, step) => rows[Math.min(step, rows.length - 1)];

/** Whether a description looks different at different steps. */
export const followsPlayhead = ({ data }) => data.some(({ meta }) => meta?.steps || meta?.during);

/** A description that needs nothing else. `opinions` has the rows of each run, in thousandths. */
export function withOpinions({ data, layout }, opinions) {
  const filled = (trace) => {
    const { lines, agents, opinions: coloured } = trace.meta ?? {};
    if (coloured) {
      const colours = opinions.run.map((row) => row.map((opinion) => opinion / 1000));
      return { ...trace, meta: { steps: { "marker.color": colours } } };
    }
    if (!lines) return trace;
    const [rows, x, y] = [opinions[lines], [], []];
    for (const agent of agents) {
      for (let step = 0; step <= rows.length; step++) {
        x.push(step);
        y.push(step < rows.length ? rows[step][agent] / 1000 : null);
      }
    }
    return { ...trace, x, y };
  };
  return { data: data.map(filled), layout };
}

/** The figure at one step. */
export function atStep({ data, layout }, step) {
  const fixed = (given) => {
    const { meta = {}, ...trace } = given;
    for (const [path, rows] of Object.entries(meta.steps ?? {})) {
      const [outer, inner] = path.split(".");
      trace[outer] = inner ? { ...trace[outer], [inner]: at(rows, step) } : at(rows, step);
    }
    if (meta.during) trace.visible = meta.during[0] <= step && step <= meta.during[1];
    if (trace.name) trace.name = (meta.name ?? trace.name).replace("{step}", step);
    const { steps: _, ...kept } = meta;
    return { ...trace, meta: kept };
  };
  return { data: data.map(fixed), layout };
}

/** The caption at a step, as pieces of text. A piece that is a glossary term has its `key`. */
export function captionAt({ layout: { meta } }, step) {
  const text = (meta?.caption ?? "")
    .replace(/\{(\d)\}/g, (whole, slot) => (meta.values[slot] ? at(meta.values[slot], step) : whole))
    .replaceAll("{step}", step);
  const pieces = text.split(/\[([^\]]+)\]\(([\w.]+)\)/);
  return pieces
    .flatMap((piece, index) => [[{ text: piece }], [{ text: piece, key: pieces[index + 1] }], []][index % 3])
    .filter(({ text }) => text);
}

/** A label as it reads. The server escapes what Plotly would take for markup. */
export const unescaped = (label) =>
  String(label).replaceAll("&#123;", "{").replaceAll("&lt;", "<").replaceAll("&gt;", ">").replaceAll("&amp;", "&");

/** A user's text, made safe for Plotly. */
export const escaped = (text) =>
  text.replaceAll("&", "&amp;").replaceAll("<", "&lt;").replaceAll(">", "&gt;").replaceAll("%{", "%&#123;");

/** A trace with its type and lines enlarged by `scale`, its markers by `dots`, and with a theme's ink. */
export function styledTrace(trace, { scale = 1, dots = 1, ink = INK }) {
  const inked = (colour) => (colour === INK ? ink : colour);
  const stroke = (line) => line && { line: { ...line, color: inked(line.color), width: (line.width ?? 2) * scale } };
  const { line, marker, textfont } = trace;
  const size = marker?.size && { size: marker.size.map?.((one) => one * dots) ?? marker.size * dots };
  return {
    ...trace,
    ...stroke(line),
    ...(marker && { marker: { ...marker, ...size, ...stroke(marker.line) } }),
    ...(textfont && { textfont: { ...textfont, color: inked(textfont.color), size: textfont.size * scale } }),
  };
}

/** A figure for a box of a given size, at a scale and with some axes zoomed. Its layout is a fresh copy. */
export function styled({ data, layout: { meta, ...given } }, { width, height, scale = 1, ink = INK, zoom = {} }) {
  const layout = structuredClone(given);
  const enlarged = (font) => ({ ...font, size: (font?.size ?? 12) * scale });
  layout.font = enlarged(layout.font);
  for (const side of ["l", "r", "t", "b"]) layout.margin[side] = Math.round(layout.margin[side] * scale);
  for (const [name, axis] of Object.entries(layout)) {
    if (!/^[xy]axis/.test(name)) continue;
    if (axis.title) axis.title.font = enlarged(axis.title.font);
    if (axis.ticklabelstandoff) axis.ticklabelstandoff = Math.round(axis.ticklabelstandoff * scale);
    axis.tickfont = enlarged(axis.tickfont);
    axis.range = zoom[name] ? [...zoom[name]] : axis.range;
  }
  const { yaxis, margin } = layout;
  if (yaxis.tickvals?.length * yaxis.tickfont.size * 1.1 > height - margin.t - margin.b && !("yaxis" in zoom))
    for (const key of ["tickvals", "ticktext"]) yaxis[key] = yaxis[key].filter((_, at) => at % 2 === 0);
  // In a narrow figure, the meanings of the scale's ends take the place of the title between them.
  const inside = width - margin.l - margin.r;
  const crowded = inside < 320 * scale && layout.annotations?.some(({ yshift, xref }) => yshift && xref === "paper");
  if (crowded) layout.xaxis.title.text = "";
  for (const note of layout.annotations ?? []) {
    // The meaning of a scale's end shrinks rather than run off the figure.
    const letters = Math.max(...note.text.split("<br>").map((line) => unescaped(line).length));
    const room = inside * (note.yshift ? 0.46 : 1);
    const fits = note.xref === "paper" ? Math.max(room / letters / 0.52, 8) : Infinity;
    note.font = { ...note.font, size: Math.min(enlarged(note.font).size, fits) };
    if (note.yshift) note.yshift *= scale;
  }
  delete layout.uirevision;
  // Agents that stand in a plane grow with it.
  const dots = meta?.places ? Math.max(0.65, Math.min(Math.min(width, height) / 360, 1.7)) : Math.sqrt(scale);
  const look = { scale, dots, ink };
  return { data: data.map((trace) => styledTrace(trace, look)), layout: { ...layout, meta }, look };
}
