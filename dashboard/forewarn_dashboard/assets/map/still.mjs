// The map of drawing.still_map: its values came with the page.
import { HeatMap } from "./canvas.mjs";
import { colourScale, legend } from "./colours.mjs";
import { element } from "./dom.mjs";

export function draw(container, drawing, onPick) {
  const { frames, scale, outline } = drawing;
  const ground = element("div", { class: "ground" });
  const key = element("div", { class: "legend" });
  const label = element("output");
  const slider = element("input", {
    type: "range", min: 0, max: frames.length - 1, value: frames.length - 1,
    "aria-label": "Time", oninput: () => show(),
  });
  const bar = frames.length > 1 ? [element("div", { class: "still-time" }, label, slider)] : [];
  container.replaceChildren(element("div", { class: "stage" }, ground, key), ...bar);

  const frame = () => frames[frames.length > 1 ? slider.valueAsNumber : 0];
  function show() {
    map.paint(frame()?.values ?? drawing.ids.map(() => 0), colourScale(scale));
    label.textContent = frame()?.label ?? "";
    slider.setAttribute("aria-valuetext", label.textContent);
  }
  function detail(index) {
    const value = frame()?.values[index];
    return value === undefined ? null : `: ${value === null ? "no data" : `${Math.round(100 * value)}%`}`;
  }
  function paintAll() {
    map.outline([outline]);
    const gaps = frames.some(({ values }) => values.includes(null)) ? { "no-data": "No data" } : {};
    key.replaceChildren(...(drawing.legend.length ? legend(scale, drawing.legend, gaps) : []));
    show();
  }
  const map = new HeatMap(ground, drawing, {
    onPick, detail, scrollWheelZoom: false, focus: drawing.zoomToOutline && outline?.shape,
  });
  const restyle = () => map.restyle(paintAll);
  paintAll();
  addEventListener("themechange", restyle);
  return {
    pick: (id) => map.map && map.pick([id]),
    remove() {
      removeEventListener("themechange", restyle);
      map.remove();
    },
  };
}
