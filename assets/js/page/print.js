// A figure laid out to stand alone on white paper, with room for its title, its description and its key.

const EDGE = 14;
const TYPE = { title: 15, note: 11 };
const LINE = 1.3 * 12;

/** Words as lines of at most `width`, by a function that measures text. A word too long for a line is broken. */
export function wrap(text, width, measure) {
  const lines = [];
  for (const word of text.split(/\s+/).filter(Boolean)) {
    if (lines.length && measure(`${lines.at(-1)} ${word}`) <= width) {
      lines.push(`${lines.pop()} ${word}`);
      continue;
    }
    lines.push("");
    for (const letter of word) lines.push(measure(lines.at(-1) + letter) > width ? letter : lines.pop() + letter);
  }
  return lines;
}

/**
 * @param {any} given The figure's own layout.
 * @param {{width: number, height: number, title: string, note: string}} sheet
 * @param {(text: string, size: number, weight: number) => number} measure
 * @param {(text: string) => string} escaped
 * @param {number} keyHeight The room that the key needs, unless the figure places its own.
 */
export function forPrint(given, { width, height, title, note }, measure, escaped, keyHeight) {
  const layout = { ...structuredClone(given), width, height, autosize: false, paper_bgcolor: "#fff" };
  const styled = (text, size, weight) =>
    wrap(text, width - 2 * EDGE, (line) => measure(line, size, weight)).map(
      (line) => `<span style="font-size:${size}px;font-weight:${weight}">${escaped(line)}</span>`,
    );
  const lines = [...styled(title, TYPE.title, 600), ...styled(note, TYPE.note, 400)];
  const head = lines.length ? EDGE + lines.length * LINE + 6 : EDGE / 2;
  const top = (pixels) => 1 - pixels / height;
  const place = { x: EDGE / width, xanchor: "left", y: top(EDGE + 11), yanchor: "bottom" };
  layout.title = { text: lines.join("<br>"), font: { size: 12 }, ...place };
  const { l = 50, r = 12, t = 8, b = 40 } = layout.margin ?? {};
  layout.margin = { l: l + 6, r: r + 8, t: t + head + keyHeight, b: b + 8 };
  if (!given.showlegend) {
    const corner = { xref: "paper", x: 0, y: 1 + t / (height - layout.margin.t - layout.margin.b), yanchor: "bottom" };
    layout.showlegend = true;
    layout.legend = { orientation: "h", traceorder: "normal", maxheight: height, font: { size: 11 }, ...corner };
  } else if (layout.legend?.yref === "container" && layout.legend.y > 0.5) layout.legend.y -= head / height;
  return layout;
}
