// Ties the map, the slider and the side panel together. Stepping never calls the server.
import { HeatMap } from "./canvas.mjs";
import { colourScale, legend } from "./colours.mjs";
import { framePanel, sliderPanel } from "./panel.mjs";
import { savePicture } from "./picture.mjs";
import { Timeline } from "./timeline.mjs";

const POLL_MS = 3000;
const WORDS = {
  score: ["Quieter", "As expected", "Busier"],
  probability: ["0%", "Chance of outbreak", "100%"],
};
const KEYS = { open: "Alert", doubled: "Extreme", strongest: "Strongest", "no-data": "No data" };
const byId = (id) => document.getElementById(id);
const given = (values) => new URLSearchParams(Object.entries(values).filter(([, value]) => value));

export async function open(view, onSelect) {
  await new Viewer(view, onSelect).poll();
}

class Viewer {
  constructor(view, onSelect) {
    Object.assign(this, { view, onSelect });
    this.base = `/map-data/${encodeURIComponent(view.dataset)}/${encodeURIComponent(view.monitor)}`;
    this.chosen = { alert: view.alert, location: view.location };
    const place = view.place?.split(",").map(Number);
    this.place = place?.length === 3 && place.every(Number.isFinite) ? place : null;
    addEventListener("themechange", () => this.span && this.map.restyle(() => {
      this.#takeColours();
      this.step(this.span.frames.indexOf(this.frame));
    }));
    for (const name of ["stream", "length"]) {
      const menu = byId(`map-${name}`);
      if (!menu) continue;
      const follow = () => {
        this.view[name] = menu.value;
        location.assign(this.#address());
      };
      menu.addEventListener("change", follow);
      // It may have been changed while this script was loading.
      if (menu.value !== (view[name] ?? menu.options[0].value)) follow();
    }
    byId("save-png").onclick = () => this.span && this.#savePicture();
  }

  /** Look for a new run, now and from now on. */
  async poll() {
    await this.#reporting(async () => {
      const status = await this.#fetch("status");
      byId("map-note").textContent = status.note ?? "";
      if (status.waiting || status.version === this.version) return status.waiting;
      const following = this.span && this.frame.period === this.span.latest;
      const where = !this.span ? { at: this.view.at } : following ? {} : { around: this.frame.period };
      const [shapes, span] = await Promise.all(
        [status.layer === this.layer ? null : this.#fetch("shapes"), this.#fetch("span", where)]);
      if (shapes) this.#draw(shapes);
      this.#load(span);
      ({ version: this.version, layer: this.layer } = status);
    });
    setTimeout(() => this.poll(), POLL_MS);
  }

  step(index) {
    const { frames, outlines } = this.span;
    const frame = (this.frame = frames[index]);
    this.map.paint(frame.heat && unpack(frame.heat), this.colourOf);
    const marks = frame.alerts.length ? frame.alerts : [frame.strongest].filter(Boolean);
    this.map.outline(marks.map(({ outline, direction, id, level }) =>
      ({ shape: outlines[outline], direction, open: Boolean(id), extreme: level === "extreme" })));
    this.timeline.show(index);
    this.#showPanel();
    this.#writeAddressSoon();
  }

  #draw(shapes) {
    this.map?.remove();
    const onPick = (id) => this.#choose({ location: id });
    this.map = new HeatMap(byId("map"), shapes, { onPick, place: this.place });
    this.map.map.on("zoomend dragend", () => {
      this.place = this.map.place;
      this.#writeAddressSoon();
    });
    this.timeline ??= new Timeline(byId("timeline"), {
      onStep: (index) => this.step(index),
      onMove: (way) => this.#goTo(this.frame.period + way),
      onPage: (way) => this.#goTo(this.frame.period + way * this.span.size),
    });
  }

  #load(span) {
    this.span = span;
    this.#takeColours();
    this.timeline.load(span);
    this.step(Math.max(span.frames.findIndex((frame) => frame.period === span.at), 0));
    byId("slider-panel").replaceChildren(...sliderPanel(span.alerts, this.#jump));
    const nothingChosen = !Object.values(this.chosen).some(Boolean);
    this.#choose(nothingChosen ? { alert: this.frame.alerts[0]?.id } : this.chosen);
  }

  #takeColours() {
    const { scale } = this.map.data;
    this.colourOf = colourScale(scale, this.span.heatScale);
    byId("legend").replaceChildren(...legend(scale, WORDS[scale], this.#keys));
  }

  async #goTo(wanted) {
    const period = Math.min(Math.max(wanted, this.span.earliest), this.span.latest);
    const index = this.span.frames.findIndex((frame) => frame.period === period);
    if (index >= 0) return this.step(index);
    if (this.loading) return;
    this.loading = true;
    await this.#reporting(async () => this.#load(await this.#fetch("span", { around: period })));
    this.loading = false;
  }

  #jump = async (id, period) => {
    await this.#goTo(period);
    this.#choose({ alert: id });
  };

  /** Chart an alert, a location or a cluster; with none of them, the whole map. */
  #choose(chosen) {
    this.chosen = chosen;
    const { ids, names } = this.map.data;
    const { frames, alerts } = this.span;
    const mark = chosen.cluster
      ?? this.frame.alerts.find(({ id }) => id === chosen.alert)
      ?? alerts.find(({ id }) => id === chosen.alert);
    const locations = mark?.locations ?? ids.filter((id) => id === chosen.location);
    const title = mark ? mark.summary.slice(0, mark.summary.lastIndexOf(": "))
      : names[ids.indexOf(chosen.location)] ?? "The whole map";
    this.map.pick(mark ? [] : locations);
    const shown = { first: frames[0].period, last: frames.at(-1).period };
    const data = { locations, title, streams: mark?.streams, window: mark && [mark.start, mark.end] };
    this.onSelect({ ...data, ...shown, version: Date.now() });
    this.#showPanel();
    this.#writeAddressSoon();
  }

  get #keys() {
    return this.span.hasSuppressed ? { ...KEYS, suppressed: "Suppressed" } : KEYS;
  }

  #showPanel() {
    const handlers = { onAlert: this.#jump, onCluster: (cluster) => this.#choose({ cluster }) };
    byId("frame-panel").replaceChildren(...framePanel(this.frame, this.chosen.alert, handlers));
  }

  #address() {
    const { dataset, monitor, stream, length } = this.view;
    const { alert, location } = this.chosen;
    const place = this.place?.map((value) => Number(value.toFixed(5))).join(",");
    const at = this.frame?.time ?? this.view.at;
    return `/map?${given({ dataset, monitor, stream, length, at, alert, location, place })}`;
  }

  #writeAddressSoon() {
    clearTimeout(this.addressTimer);
    // Browsers limit how often a page may change its address.
    this.addressTimer = setTimeout(() => history.replaceState(null, "", this.#address()), 200);
    const { dataset, monitor } = this.view;
    for (const kind of ["geojson", "csv"]) {
      byId(`save-${kind}`).href = `/download/map.${kind}?${given({ dataset, monitor, at: this.frame.time })}`;
    }
  }

  #savePicture() {
    const { dataset, monitor } = this.view;
    const { scale } = this.map.data;
    savePicture(byId("map"), {
      title: `${dataset} · ${monitor} · ${this.frame.label}`,
      lines: this.frame.alerts.map((mark) => mark.exported),
      scale,
      words: WORDS[scale],
      keys: this.#keys,
      credit: byId("map-credit").textContent,
      filename: `${dataset}-${this.frame.time.slice(0, 13)}.png`,
    });
  }

  async #fetch(what, query = {}) {
    const { stream, length } = this.view;
    const response = await fetch(`${this.base}/${what}?${given({ stream, length, ...query })}`)
      .catch(() => {
        throw new Error("Forewarn cannot be reached. Trying again…");
      });
    if (response.ok) return response.json();
    const problem = await response.json().catch(() => ({}));
    throw new Error(problem.detail ?? "The map could not be loaded.");
  }

  /** Shows what the work returns or throws over the map. */
  async #reporting(work) {
    byId("map-message").textContent = await work().catch((error) => error.message) ?? "";
  }
}

/** The server sends the upper half of each 32-bit float. */
function unpack(text) {
  const bytes = atob(text);
  const bits = new Uint32Array(bytes.length / 2);
  for (let index = 0; index < bits.length; index += 1) {
    bits[index] = (bytes.charCodeAt(2 * index) << 16) | (bytes.charCodeAt(2 * index + 1) << 24);
  }
  return new Float32Array(bits.buffer);
}
