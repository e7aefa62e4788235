import { element } from "./dom.mjs";

// Blue against orange stays distinct under every common kind of colour blindness. In each theme
// the strongest values stand out most from the page.
const THEMES = {
  light: {
    quieter: [[252, 251, 249], [179, 212, 234], [72, 146, 205], [13, 71, 141]],
    busier: [[252, 251, 249], [252, 205, 165], [238, 126, 62], [168, 42, 10]],
    ink: { busier: "#7d2005", quieter: "#0a3566", text: "#1a2230", edge: "#8b95a1", street: "#b9c0c9", between: "#fff" },
    ground: "#e9ecef",
    card: "#fff",
    noData: "#9aa1a9",
  },
  dark: {
    quieter: [[44, 52, 63], [38, 84, 132], [62, 140, 214], [160, 214, 255]],
    busier: [[44, 52, 63], [132, 68, 38], [224, 112, 44], [255, 200, 132]],
    ink: { busier: "#ffd9b8", quieter: "#cfe9ff", text: "#e6e9ee", edge: "#5b6776", street: "#39434f", between: "#12171e" },
    ground: "#12171e",
    card: "#181e26",
    noData: "#7d848c",
  },
};
const STEPS = 64;
// For an infinite heat, which stands for one that would give a small count away. As in map.css.
export const SUPPRESSED = "#a795c9";

// Paper is white in either theme, and a stylesheet cannot recolour a canvas.
let printing = false;
function onPaper(is) {
  printing = is;
  dispatchEvent(new Event("themechange"));
}
addEventListener("beforeprint", () => onPaper(true));
addEventListener("afterprint", () => onPaper(false));
matchMedia("print").addEventListener("change", ({ matches }) => onPaper(matches));

export const theme = () => (!printing && THEMES[document.documentElement.dataset.theme]) || THEMES.light;

/** "score" runs from quieter to busier. "probability", "busier" and "quieter" run from 0 to 1. */
export function ramp(scale) {
  const { quieter, busier } = theme();
  if (scale === "score") return [...quieter.slice(1).reverse(), ...busier];
  return scale === "quieter" ? quieter : busier;
}

/** From a heat to its colour. `full` gets the strongest one, in every frame alike. */
export function colourScale(scale, full) {
  const colours = ramp(scale);
  const palette = Array.from({ length: STEPS + 1 }, (_, step) => blend(colours, step / STEPS));
  const share = scale === "score"
    ? (heat) => 0.5 + 0.5 * Math.sign(heat) * Math.sqrt(Math.min(Math.abs(heat) / (full || 1), 1))
    : (heat) => Math.min(Math.max(heat, 0), 1);
  return (heat) => {
    if (heat === null || Number.isNaN(heat)) return null;
    return Number.isFinite(heat) ? palette[Math.round(share(heat) * STEPS)] : SUPPRESSED;
  };
}

/** `keys` are the names of other marks, by their class. */
export function legend(scale, words, keys) {
  const stops = ramp(scale).map((colour) => `rgb(${colour})`);
  const key = ([kind, text]) => element("span", {}, element("i", { class: `key ${kind}` }), text);
  return [
    element("div", { class: "ramp", style: { background: `linear-gradient(90deg, ${stops})` } }),
    element("div", { class: "words" }, ...words.map((word) => element("span", {}, word))),
    element("div", { class: "words keys" }, ...Object.entries(keys).map(key)),
  ];
}

function blend(colours, share) {
  const position = share * (colours.length - 1);
  const below = Math.min(Math.floor(position), colours.length - 2);
  const mix = (value, channel) => value + (colours[below + 1][channel] - value) * (position - below);
  return `rgb(${colours[below].map(mix).map(Math.round)})`;
}
