// The trait triangle: click, drag, touch or use the arrow keys to move a group's point.
import { byId, make } from "../page/dom.js";
import { edit, gestureOf, isPending } from "./connection.js";
import { mixAt, pointOf } from "./geometry.js";
import { themeOf } from "./plots.js";
import { penOf } from "./sketch.js";
import { on, run } from "./state.js";

const HEIGHT = Math.sqrt(3) / 2;

let triangle = null;
let active = 0;
let dragging = false;
let canvas = null;
let size = [0, 0];
const handles = [1, 2, 3, 4].map(() => make("i"));

/** Where the triangle lies in the picker, in pixels. */
function geometry() {
  const [width, height] = size;
  const side = Math.min((height - 20) / HEIGHT, width - 152);
  const [left, base] = [(width - side) / 2, (height + side * HEIGHT) / 2];
  return {
    width,
    height,
    side,
    pixel: (mix) => [left + side * pointOf(mix)[0], base - side * pointOf(mix)[1]],
    plane: (x, y) => [(x - left) / side, (base - y) / side],
  };
}

function draw() {
  if (!size[0]) return;
  const at = geometry();
  const theme = themeOf();
  const pen = penOf(canvas, at.width, at.height);
  const colour = (mix) =>
    `rgb(${[0, 1, 2].map((channel) => mix.reduce((sum, share, trait) => sum + share * triangle.corners[trait][channel], 0))})`;
  const cells = 24;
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
        pen.strokeStyle = pen.fillStyle;
        pen.fill();
        pen.stroke();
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
  showHandles();
}

/** The points are elements, so that a drag paints nothing again. */
function showHandles() {
  const { pixel } = geometry();
  handles.forEach((handle, group) => {
    const mix = triangle.means[group];
    handle.hidden = !mix;
    handle.textContent = triangle.means.length > 1 ? String(group + 1) : "";
    handle.classList.toggle("active", group === active);
    if (mix) handle.style.transform = `translate(${pixel(mix).map((at) => `${at}px`)})`;
  });
}

const controlOf = (group) => (group ? `traits${group + 1}` : "traits");

function move(mix) {
  if (String(mix) === String(triangle.means[active])) return;
  triangle.means[active] = mix;
  showHandles();
  edit(controlOf(active), mix.join(","), gestureOf(controlOf(active)));
}

function mount(picker) {
  canvas = make("canvas");
  picker.append(canvas, ...handles);
  new ResizeObserver(() => {
    size = [picker.clientWidth, picker.clientHeight];
    draw();
  }).observe(picker);
  const follow = (event) => dragging && move(mixAt(geometry().plane(event.offsetX, event.offsetY)));
  picker.onpointerdown = (event) => {
    const distances = triangle.means
      .map(geometry().pixel)
      .map(([x, y]) => Math.hypot(x - event.offsetX, y - event.offsetY));
    const grabbed = triangle.means.length > 1 && Math.min(...distances) < 14;
    if (grabbed) active = distances.indexOf(Math.min(...distances));
    dragging = true;
    picker.setPointerCapture(event.pointerId);
    grabbed ? showHandles() : follow(event);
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
    const [x, y] = pointOf(triangle.means[active]);
    move(mixAt([x + push[0], y + push[1]]));
  };
  picker.parentElement.addEventListener("focusin", ({ target }) => {
    active = Number(target.id.match(/\d$/)?.[0] ?? active + 1) - 1;
    showHandles();
  });
}

/** Take the server's means, unless the pointer or a waiting edit is ahead of them. */
function show() {
  if (!byId("picker") || dragging || isPending(controlOf(active))) return;
  const [before, { means, corners }] = [triangle, run.controls];
  triangle = { means: [...means], corners };
  active = before && means.length > before.means.length ? means.length - 1 : Math.min(active, means.length - 1);
  if (!canvas) mount(byId("picker"));
  String(corners) === String(before?.corners) ? showHandles() : draw();
}

export const pixelOf = (mix) => geometry().pixel(mix);

on("open", show);
on("view", show);
addEventListener("themechange", () => requestAnimationFrame(draw));
