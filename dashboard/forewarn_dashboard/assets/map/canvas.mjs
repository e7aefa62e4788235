import { theme } from "./colours.mjs";
import { element } from "./dom.mjs";

const { L } = window;
const MOST_NAMES_SHOWN = 40;

/** The Leaflet map. Shapes are drawn once; a frame only recolours those that change. */
export class HeatMap {
  /** `place` is a [latitude, longitude, zoom] to open on; `detail` adds a line to a tooltip. */
  constructor(container, data, { onPick, place, focus, detail, ...options }) {
    const flat = data.geographic ? {} : { crs: L.CRS.Simple, minZoom: -30, maxZoom: 30 };
    this.map = L.map(container, { preferCanvas: true, zoomSnap: 0.25, keyboard: false, ...flat, ...options });
    this.map.attributionControl.setPrefix(false);
    this.data = data;
    this.#takeTheme();
    const toLayer = (shape) => L.GeoJSON.geometryToLayer(shape) ?? L.polyline([]);
    this.shapes = data.shapes.map(toLayer);
    const heat = (this.heat = L.featureGroup(this.shapes).setStyle(this.#look()));
    if (place) this.map.setView(place.slice(0, 2), place[2], { animate: false });
    else {
      const bounds = focus ? L.geoJSON(focus).getBounds().pad(0.4) : heat.getBounds();
      this.map.fitBounds(bounds, { padding: [24, 24], animate: false, maxZoom: data.geographic ? 18 : 30 });
    }
    this.#addStreets();
    heat.addTo(this.map);
    this.#addLocations(onPick, detail);
    this.outlines = L.layerGroup().addTo(this.map);
    this.picked = L.layerGroup().addTo(this.map);
    if (data.geographic) L.control.scale({ position: "bottomright", imperial: false }).addTo(this.map);
    if (data.tiles) this.#addBasemapIfReachable(data.tiles, data.tileCredit);
    this.sizeWatch = new ResizeObserver(() => this.map.invalidateSize({ animate: false }));
    this.sizeWatch.observe(container);
  }

  get place() {
    const { lat, lng } = this.map.getCenter();
    return [lat, lng, this.map.getZoom()];
  }

  /** Takes up the theme, and has `repaint` paint and outline. It draws at once: printing will not wait. */
  restyle(repaint) {
    this.#takeTheme();
    this.heat.setStyle(this.#look());
    this.streets?.setStyle({ color: this.ink.street });
    for (const dot of this.dots) dot.setStyle({ color: this.ink.text });
    repaint();
    this.map.invalidateSize({ animate: false }).fire("moveend");
  }

  paint(heat, colourOf) {
    const lines = this.data.kind === "segments";
    this.shapes.forEach((shape, index) => {
      const colour = heat ? colourOf(heat[index]) : null;
      if (colour === this.colours[index]) return;
      this.colours[index] = colour;
      shape.setStyle(lines
        ? { color: colour ?? this.noData, weight: colour ? 5 : 1.5, dashArray: colour ? null : "2 4" }
        : { fillColor: colour ?? this.noData });
    });
  }

  /** Each mark has a `shape`, a `direction`, `open` if it is an alert, and `extreme` for a double line. */
  outline(marks) {
    this.outlines.clearLayers();
    for (const { shape, direction, open, extreme } of marks.filter((mark) => mark?.shape)) {
      const line = open ? { weight: 3 } : { weight: 1.5, dashArray: "5 5" };
      for (const style of extreme ? [{ weight: 9 }, { weight: 3, color: this.ink.between }] : [line]) {
        L.geoJSON(shape, { color: this.ink[direction], fill: false, interactive: false, ...style })
          .addTo(this.outlines);
      }
    }
  }

  pick(ids) {
    this.picked.clearLayers();
    const wanted = new Set(ids);
    this.data.ids.forEach((id, index) => {
      if (!wanted.has(id)) return;
      const ring = { radius: 5, color: "#fff", weight: 2, fillColor: "#5b3fd6", fillOpacity: 1 };
      L.circleMarker(this.#point(index), { ...ring, interactive: false }).addTo(this.picked);
    });
  }

  remove() {
    this.sizeWatch.disconnect();
    this.map.remove();
    this.map = null;
  }

  #takeTheme() {
    this.ink = theme().ink;
    this.noData = this.data.kind === "segments" ? theme().noData : hatching(theme());
    this.colours = [];
  }

  #look() {
    if (this.data.kind === "segments") return { weight: 5, opacity: 1, interactive: false };
    const interactive = this.data.kind === "locations";
    return { color: this.ink.edge, weight: 0.6, fillOpacity: 0.85, interactive };
  }

  #point(index) {
    const [x, y] = this.data.points[index];
    return L.latLng(y, x);
  }

  /** On a canvas of their own, which a new frame does not redraw. */
  #addStreets() {
    const { kind, shapes, streets } = this.data;
    const coloured = kind === "segments";
    if (!coloured && !streets) return;
    this.map.createPane("streets").style.zIndex = 350;
    const lines = coloured ? { type: "GeometryCollection", geometries: shapes } : streets;
    const look = { color: this.ink.street, weight: coloured ? 7 : 1.5, interactive: false };
    this.streets = L.geoJSON(lines, { ...look, renderer: L.canvas({ pane: "streets" }) }).addTo(this.map);
  }

  #addLocations(onPick, detail) {
    const { ids, names, kind, areas } = this.data;
    const radius = ids.length > 200 ? 1.5 : 3;
    this.dots = [];
    ids.forEach((id, index) => {
      const targets = kind === "locations" ? [this.shapes[index]] : [];
      if (kind !== "locations" || (!areas && ids.length <= 1000)) {
        const dot = { radius, color: this.ink.text, weight: 8, opacity: 0, fillOpacity: 0.7 };
        targets.push(L.circleMarker(this.#point(index), dot).addTo(this.map));
        this.dots.push(targets.at(-1));
      }
      for (const target of targets) {
        target.bindTooltip(() => element("span", {}, names[index], detail?.(index)), { sticky: true });
        target.on("click", () => onPick(id));
      }
    });
    this.names = L.layerGroup().addTo(this.map);
    this.map.on("moveend", () => this.#writeNames());
    this.map.on("unload", () => this.map.off("moveend"));
    this.#writeNames();
  }

  /** Write the names that have room. Without a basemap they are all that says where this is. */
  #writeNames() {
    this.names.clearLayers();
    const bounds = this.map.getBounds();
    const inView = [...this.data.names.keys()].filter((index) => bounds.contains(this.#point(index)));
    if (inView.length > MOST_NAMES_SHOWN) return;
    const taken = [];
    for (const index of inView) {
      const name = this.data.names[index];
      const { x, y } = this.map.latLngToLayerPoint(this.#point(index));
      const reach = name.length * 3.1 + 4;
      const box = L.bounds([x - reach, y + 3], [x + reach, y + 20]);
      if (taken.some((other) => other.intersects(box))) continue;
      taken.push(box);
      L.tooltip({ permanent: true, direction: "bottom", className: "place-name", offset: [0, -1] })
        .setLatLng(this.#point(index)).setContent(element("span", {}, name)).addTo(this.names);
    }
  }

  #addBasemapIfReachable(url, credit) {
    const probe = new Image();
    probe.onload = () => {
      const attribution = (credit.url
        ? element("a", { href: credit.url, target: "_blank", rel: "noopener" }, credit.text)
        : element("span", {}, credit.text)).outerHTML;
      if (this.map) L.tileLayer(url, { attribution, maxZoom: 19 }).addTo(this.map);
    };
    probe.src = L.Util.template(url, { s: "a", r: "", x: 0, y: 0, "-y": 0, z: 0 });
  }
}

/** Missing data is striped, so that it cannot be taken for any colour of the scale. */
export function hatching({ ground, noData }) {
  const pen = element("canvas", { width: 6, height: 6 }).getContext("2d");
  pen.fillStyle = ground;
  pen.fillRect(0, 0, 6, 6);
  pen.fillStyle = noData;
  for (let step = 0; step < 6; step += 1) pen.fillRect(step, 5 - step, 1.4, 1.4);
  return pen.createPattern(pen.canvas, "repeat");
}
