import { element } from "./dom.mjs";

const capital = (text) => text[0].toUpperCase() + text.slice(1);
const isExtreme = (mark) => mark.level === "extreme";
const badge = (mark) => (isExtreme(mark) ? element("span", { class: "tag extreme" }, "Extreme") : null);
const list = (cards) => element("ul", { class: "alerts" }, ...cards);

/** Beside the map: what holds at the time shown. */
export function framePanel(frame, chosenId, { onAlert, onCluster }) {
  const title = frame.alerts.length ? "Alerts at this time"
    : frame.scanned ? "No alert at this time" : "No data at this time";
  const parts = [element("h2", {}, title)];
  if (frame.alerts.length) {
    parts.push(list(frame.alerts.map((mark) =>
      card(mark, capital(mark.rarity), () => onAlert(mark.id, frame.period), mark.id === chosenId))));
  } else if (frame.strongest) {
    const { strongest } = frame;
    parts.push(list([card(strongest, `The strongest cluster: ${strongest.rarity}`, () => onCluster(strongest))]));
  }
  if (frame.posterior) parts.push(posteriorPanel(frame.posterior));
  return [...parts, ...frame.notes.map((note) => element("small", {}, note))];
}

/** Every alert on the slider, to jump to. */
export function sliderPanel(alerts, onAlert) {
  if (!alerts.length) return [];
  const jump = (alert) => element("li", {},
    element("button", { class: `jump ${alert.direction}`, onclick: () => onAlert(alert.id, alert.period) },
      element("small", {}, alert.openedLabel), badge(alert), alert.summary));
  const ordered = [...alerts].sort((one, other) => isExtreme(other) - isExtreme(one));
  return [element("h2", {}, "Alerts on the slider"), element("ul", {}, ...ordered.map(jump))];
}

function card(mark, detail, onclick, chosen = false) {
  const look = `alert ${mark.direction} ${mark.level} ${mark.id ? "" : "minor"} ${chosen ? "chosen" : ""}`;
  const link = mark.id && element("a", { href: `/alert?id=${mark.id}` }, "Open the alert");
  return element("li", { class: look },
    element("button", { "aria-pressed": chosen, onclick }, badge(mark), mark.summary),
    element("small", {}, detail, link ? " · " : null, link || null));
}

function posteriorPanel({ total, events }) {
  const line = (name, share) => [
    element("span", {}, name),
    element("div", { class: "bar busier" },
      element("div", {}, element("i", { style: { width: `${100 * share}%` } })),
      element("span", {}, percent(share))),
  ];
  const types = Object.entries(events);
  return element("div", { class: "chances" },
    ...line("Any outbreak", total), ...(types.length > 1 ? types.flatMap((type) => line(...type)) : []));
}

function percent(share) {
  if (share < 0.005) return "<1%";
  return share > 0.995 ? ">99%" : `${Math.round(100 * share)}%`;
}
