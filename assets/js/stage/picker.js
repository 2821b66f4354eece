// The trait triangle: click, drag, touch or use the arrow keys to move a group's point.
import { byId } from "../page/dom.js";
import { edit } from "./explorer.js";
import { dot, penOf, themeOf } from "./marks.js";

const HEIGHT = Math.sqrt(3) / 2;
const CORNERS = [
  [0, 0],
  [1, 0],
  [0.5, HEIGHT],
];

let triangle = null;
let active = 0;
let dragging = false;
let canvas = null;

/** Where the triangle lies in the picker, in pixels. */
function geometry() {
  const { width, height } = canvas.parentElement.getBoundingClientRect();
  const side = Math.min((height - 20) / HEIGHT, width - 140);
  const [left, base] = [(width - side) / 2, (height + side * HEIGHT) / 2];
  return {
    width,
    height,
    side,
    pixel: (mix) => [left + side * (mix[1] + mix[2] / 2), base - side * HEIGHT * mix[2]],
    plane: (x, y) => [(x - left) / side, (base - y) / side],
  };
}

/** The mix nearest to a point of the plane, in whole hundredths. */
function mixAt(point) {
  const [x, y] = point;
  const shares = (/** @type {number[]} */ [px, py]) => [1 - px - py / HEIGHT / 2, px - py / HEIGHT / 2, py / HEIGHT];
  let mix = shares([x, y]);
  if (mix.some((share) => share < 0)) {
    const onEdges = CORNERS.map(([ax, ay], index) => {
      const [bx, by] = CORNERS[(index + 1) % 3];
      const along = Math.max(0, Math.min(1, (x - ax) * (bx - ax) + (y - ay) * (by - ay)));
      return [ax + along * (bx - ax), ay + along * (by - ay)];
    });
    mix = shares(onEdges.sort((a, b) => Math.hypot(a[0] - x, a[1] - y) - Math.hypot(b[0] - x, b[1] - y))[0]);
  }
  const whole = mix.map((share) => Math.max(0, Math.round(share * 100)));
  whole[whole.indexOf(Math.max(...whole))] += 100 - whole[0] - whole[1] - whole[2];
  return whole.map((share) => share / 100);
}

function draw() {
  if (!canvas?.offsetParent) return;
  const at = geometry();
  const theme = themeOf();
  const pen = penOf(canvas, at.width, at.height);
  const colour = (mix) =>
    `rgb(${[0, 1, 2].map((channel) => mix.reduce((sum, share, trait) => sum + share * triangle.corners[trait][channel], 0))})`;
  const cells = 10;
  for (let a = 0; a < cells; a++) {
    for (let b = 0; a + b < cells; b++) {
      const upright = [
        [a, b],
        [a + 1, b],
        [a, b + 1],
      ];
      for (const cell of a + b < cells - 1 ? [upright, [[a + 1, b + 1], ...upright.slice(1)]] : [upright]) {
        const mixes = cell.map(([i, j]) => [i / cells, j / cells, 1 - (i + j) / cells]);
        pen.beginPath();
        for (const mix of mixes) pen.lineTo(...at.pixel(mix));
        pen.fillStyle = colour([0, 1, 2].map((trait) => (mixes[0][trait] + mixes[1][trait] + mixes[2][trait]) / 3));
        pen.fill();
      }
    }
  }
  Object.assign(pen, { font: "12px system-ui, sans-serif", fillStyle: theme.ink, textBaseline: "middle" });
  for (const [text, mix, align, shift] of [
    ["Conformist", [1, 0, 0], "right", -6],
    ["Radical", [0, 1, 0], "left", 8],
    ["Stubborn", [0, 0, 1], "left", 14],
  ]) {
    const [x, y] = at.pixel(mix);
    Object.assign(pen, { textAlign: align }).fillText(text, x + Number(shift), y + (mix[2] ? 4 : -8));
  }
  triangle.means.forEach((mix, group) => {
    dot(pen, ...at.pixel(mix), group === active ? 9 : 7.5, "#fff", "#1f2838", group === active ? 2.5 : 1.5);
    Object.assign(pen, { textAlign: "center", fillStyle: "#1f2838", font: "600 11px system-ui, sans-serif" });
    if (triangle.means.length > 1) pen.fillText(group + 1, ...at.pixel(mix));
  });
}

function move(mix) {
  if (String(mix) === String(triangle.means[active])) return;
  triangle.means[active] = mix;
  draw();
  edit(active ? `traits${active + 1}` : "traits", mix.join(","));
}

function mount(picker) {
  canvas = picker.appendChild(document.createElement("canvas"));
  new ResizeObserver(draw).observe(picker);
  const follow = (event) => dragging && move(mixAt(geometry().plane(event.offsetX, event.offsetY)));
  picker.onpointerdown = (event) => {
    const distances = triangle.means
      .map(geometry().pixel)
      .map(([x, y]) => Math.hypot(x - event.offsetX, y - event.offsetY));
    const grabbed = triangle.means.length > 1 && Math.min(...distances) < 14;
    if (grabbed) active = distances.indexOf(Math.min(...distances));
    dragging = true;
    picker.setPointerCapture(event.pointerId);
    grabbed ? draw() : follow(event);
  };
  picker.onpointermove = follow;
  picker.onpointerup = picker.onpointercancel = () => (dragging = false);
  picker.onkeydown = (event) => {
    const push = {
      ArrowLeft: [-0.02, 0],
      ArrowRight: [0.02, 0],
      ArrowUp: [0, 0.02 * HEIGHT],
      ArrowDown: [0, -0.02 * HEIGHT],
    }[event.key];
    if (!push) return;
    event.preventDefault();
    const [, beta, gamma] = triangle.means[active];
    move(mixAt([beta + gamma / 2 + push[0], gamma * HEIGHT + push[1]]));
  };
  picker.parentElement.addEventListener("focusin", ({ target }) => {
    active = Number(target.id.match(/\d$/)?.[0] ?? active + 1) - 1;
    draw();
  });
}

/** Take the server's means, unless the pointer or a waiting edit is ahead of them. */
function show(fresh, behind) {
  const picker = byId("picker");
  if (!picker || (triangle && (dragging || behind)) || JSON.stringify(fresh) === JSON.stringify(triangle)) return;
  const added = triangle && fresh.means.length > triangle.means.length;
  triangle = fresh;
  active = added ? fresh.means.length - 1 : Math.min(active, fresh.means.length - 1);
  if (!canvas) mount(picker);
  draw();
}

export const pixelOf = (mix) => geometry().pixel(mix);
export { draw, show };
