import { hatching } from "./canvas.mjs";
import { SUPPRESSED, ramp, theme } from "./colours.mjs";
import { element } from "./dom.mjs";

const SCALE = 2;
const MARGIN = 16;
const RAMP_WIDTH = 280;
const [RAMP_HEIGHT, KEYS_HEIGHT] = [40, 24];
const TITLE = { font: "bold 17px", height: 24 };
const ALERT = { font: "14px", height: 20 };
const SMALL = { font: "12px", height: 17 };
const FAMILY = getComputedStyle(document.body).fontFamily;

/** Saves the map as a PNG, with its title, alerts, legend and credit, and without the basemap. */
export function savePicture(container, { title, lines, scale, words, keys, credit, filename }) {
  const box = container.getBoundingClientRect();
  const pen = element("canvas").getContext("2d");
  const rowsOf = (text, look) => wrapped(pen, text, look, box.width - 2 * MARGIN);
  const head = [...rowsOf(title, TITLE), ...lines.flatMap((line) => rowsOf(line, ALERT))];
  const foot = rowsOf(credit, SMALL);
  const mapTop = 2 * MARGIN + heightOf(head);
  const legendTop = mapTop + box.height + MARGIN;
  const footTop = legendTop + RAMP_HEIGHT + KEYS_HEIGHT;
  Object.assign(pen.canvas, { width: SCALE * box.width, height: SCALE * (footTop + heightOf(foot) + MARGIN) });
  pen.scale(SCALE, SCALE);
  pen.fillStyle = theme().card;
  pen.fillRect(0, 0, pen.canvas.width, pen.canvas.height);

  writeRows(pen, head, MARGIN);
  drawMap(pen, container, mapTop);
  drawRamp(pen, scale, words, legendTop);
  drawKeys(pen, keys, legendTop + RAMP_HEIGHT);
  writeRows(pen, foot, footTop);

  pen.canvas.toBlob((blob) => {
    const href = URL.createObjectURL(blob);
    element("a", { href, download: filename }).click();
    setTimeout(() => URL.revokeObjectURL(href), 60_000);
  });
}

const heightOf = (rows) => rows.reduce((sum, { look }) => sum + look.height, 0);

function wrapped(pen, text, look, width) {
  pen.font = `${look.font} ${FAMILY}`;
  const rows = [];
  for (const word of text.split(/\s+/).filter(Boolean)) {
    const row = rows.at(-1);
    if (row && pen.measureText(`${row.text} ${word}`).width <= width) row.text += ` ${word}`;
    else rows.push({ text: word, look });
  }
  return rows;
}

function write(pen, text, x, y, font, textAlign = "left") {
  Object.assign(pen, { font: `${font} ${FAMILY}`, textAlign, textBaseline: "middle", fillStyle: theme().ink.text });
  pen.fillText(text, x, y, pen.canvas.width / SCALE - 2 * MARGIN);
}

function writeRows(pen, rows, top) {
  rows.forEach(({ text, look }, index) =>
    write(pen, text, MARGIN, top + heightOf(rows.slice(0, index)) + look.height / 2, look.font));
}

function drawMap(pen, container, top) {
  const box = container.getBoundingClientRect();
  const placeOf = (part) => (({ x, y, width, height }) => [x, y, width, height])(part.getBoundingClientRect());
  pen.save();
  pen.translate(-box.left, top - box.top);
  pen.rect(...placeOf(container));
  pen.clip();
  pen.fillStyle = theme().ground;
  pen.fillRect(...placeOf(container));
  for (const pane of ["streets", "overlay"]) {
    for (const layer of container.querySelectorAll(`.leaflet-${pane}-pane canvas`)) pen.drawImage(layer, ...placeOf(layer));
  }
  for (const name of container.querySelectorAll(".place-name")) {
    // Leaflet keeps a removed name in the page for 200 ms, transparent and at its old place.
    if (name.style.opacity === "0") continue;
    const [x, y, width, height] = placeOf(name);
    pen.fillStyle = getComputedStyle(name).backgroundColor;
    pen.fillRect(x, y, width, height);
    write(pen, name.textContent, x + width / 2, y + height / 2, "11px", "center");
  }
  pen.restore();
}

function drawRamp(pen, scale, words, top) {
  const gradient = pen.createLinearGradient(MARGIN, 0, MARGIN + RAMP_WIDTH, 0);
  ramp(scale).forEach((colour, index, all) => gradient.addColorStop(index / (all.length - 1), `rgb(${colour})`));
  pen.fillStyle = gradient;
  pen.fillRect(MARGIN, top, RAMP_WIDTH, 10);
  ["left", "center", "right"].forEach((align, index) =>
    write(pen, words[index], MARGIN + (RAMP_WIDTH * index) / 2, top + 22, SMALL.font, align));
}

/** The marks that `.key` draws in map.css. */
function drawKeys(pen, keys, top) {
  const { ink, card } = theme();
  let left = MARGIN;
  const stroke = (lineWidth, strokeStyle = ink.text, dashes = []) => {
    Object.assign(pen, { lineWidth, strokeStyle }).setLineDash(dashes);
    pen.strokeRect(left + 2, top + 2, 14, 11);
  };
  const marks = {
    open: () => stroke(2),
    doubled: () => [stroke(4.5), stroke(1.5, card)],
    strongest: () => stroke(1, ink.text, [3, 2]),
    suppressed: () => Object.assign(pen, { fillStyle: SUPPRESSED }).fillRect(left + 1, top + 1, 16, 13),
    "no-data": () => Object.assign(pen, { fillStyle: hatching(theme()) }).fillRect(left + 1, top + 1, 16, 13),
  };
  for (const [kind, text] of Object.entries(keys)) {
    marks[kind]();
    write(pen, text, left + 23, top + 8, SMALL.font);
    left += 35 + pen.measureText(text).width;
  }
}
