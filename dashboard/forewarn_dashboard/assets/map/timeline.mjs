import { element } from "./dom.mjs";

const PLAY_STEP_MS = 350;
const TICK_WIDTH_PX = 64;

/** The time slider, with play, and a mark wherever an alert was open. */
export class Timeline {
  constructor(container, { onStep, onMove, onPage }) {
    Object.assign(this, { onStep, onMove });
    this.slider = element("input", {
      type: "range", min: 0, "aria-label": "Time",
      oninput: () => onStep(this.slider.valueAsNumber),
    });
    this.play = element("button", { class: "play", onclick: () => this.#toggle() }, "Play");
    const pager = (name, text, way) =>
      element("button", { "aria-label": name, title: name, onclick: () => onPage(way) }, text);
    this.earlier = pager("Earlier", "‹", -1);
    this.later = pager("Later", "›", 1);
    this.label = element("output", { id: "time-label" });
    this.marks = element("div", { class: "marks" });
    this.ticks = element("div", { class: "ticks", "aria-hidden": true });
    this.chances = element("div", { class: "trace" });
    const track = element("div", { class: "track" }, this.chances, this.marks, this.slider, this.ticks);
    document.addEventListener("keydown", (event) => this.#onKey(event));
    container.replaceChildren(
      this.play, this.label, element("div", { class: "scrubber" }, this.earlier, track, this.later));
  }

  load({ frames, earliest, latest }) {
    this.frames = frames;
    this.slider.max = frames.length - 1;
    this.earlier.disabled = frames[0].period <= earliest;
    this.later.disabled = frames.at(-1).period >= latest;
    const percent = (index) => `${(100 * index) / Math.max(frames.length - 1, 1)}%`;
    this.marks.replaceChildren(...stretches(frames).map(({ look, first, last }) =>
      element("i", { class: look, style: { left: percent(first), width: percent(last - first) } })));
    this.chances.replaceChildren(...(frames.some((frame) => frame.posterior) ? posteriorTrace(frames) : []));
    this.ticks.replaceChildren(...ticks(frames, this.ticks.clientWidth).map(({ index, text }) =>
      element("span", { style: { left: percent(index) } }, text)));
  }

  show(index) {
    this.slider.value = index;
    this.label.textContent = this.frames[index].label;
    this.slider.setAttribute("aria-valuetext", this.frames[index].label);
  }

  /** The arrows step, and the space bar plays, unless a control has a use for the key. */
  #onKey(event) {
    const { key, target } = event;
    if (event.altKey || event.ctrlKey || event.metaKey || target.matches("select, textarea")) return;
    const way = { ArrowLeft: -1, ArrowRight: 1 }[key];
    if (way) this.onMove(way);
    else if (key === " " && !target.closest("button, summary, a")) this.#toggle();
    else return;
    event.preventDefault();
  }

  #toggle() {
    if (this.timer) return this.#pause();
    const atEnd = () => this.slider.valueAsNumber >= this.frames.length - 1;
    if (atEnd()) this.onStep(0);
    this.play.textContent = "Pause";
    this.timer = setInterval(
      () => (atEnd() ? this.#pause() : this.onStep(this.slider.valueAsNumber + 1)), PLAY_STEP_MS);
  }

  #pause() {
    clearInterval(this.timer);
    this.timer = null;
    this.play.textContent = "Play";
  }
}

/** The chance of an outbreak over time, above the slider. */
function posteriorTrace(frames) {
  const shape = (tag, attributes) => {
    const node = document.createElementNS("http://www.w3.org/2000/svg", tag);
    Object.entries(attributes).forEach(([name, value]) => node.setAttribute(name, value));
    return node;
  };
  const last = Math.max(frames.length - 1, 1);
  const points = frames.map((frame, index) => `${index},${1 - (frame.posterior?.total ?? 0)}`);
  const picture = shape("svg", { viewBox: `0 0 ${last} 1`, preserveAspectRatio: "none", "aria-hidden": true });
  picture.append(shape("polygon", { points: `0,1 ${points.join(" ")} ${last},1` }));
  return [element("small", {}, "Chance of an outbreak, 0 to 100%"), picture];
}

function stretches(frames) {
  const byAlert = new Map();
  frames.forEach((frame, index) => {
    for (const { id, direction, level } of frame.alerts) {
      byAlert.set(id, { look: `${direction} ${level}`, first: byAlert.get(id)?.first ?? index, last: index });
    }
  });
  return [...byAlert.values()];
}

/** The start of each day for hours, and of each month otherwise, thinned to fit. */
function ticks(frames, width) {
  const hourly = frames[0].time.includes("T");
  const unit = (frame) => frame.time.slice(0, hourly ? 10 : 7);
  const text = (frame) => frame.label.match(hourly ? /^\w+ \d+/ : /(\w+ )?\d{4}/)[0];
  const found = [];
  frames.forEach((frame, index) => {
    const x = (width * index) / frames.length;
    const starts = index ? unit(frame) !== unit(frames[index - 1]) : /T00|-01$/.test(frame.time);
    const fits = x - (found.at(-1)?.x ?? -Infinity) >= TICK_WIDTH_PX && x < width - TICK_WIDTH_PX / 2;
    if (starts && fits) found.push({ index, x, text: text(frame) });
  });
  return found;
}
