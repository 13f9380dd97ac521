// Plotly, in the look of the report's figures.

export const COLOURS = "1f77b4 ff7f0e 2ca02c d62728 9467bd 8c564b e377c2 7f7f7f bcbd22 17becf".split(" ").map((c) => `#${c}`);

const CONFIG = { displaylogo: false, responsive: true, showSendToCloud: false, modeBarButtonsToRemove: ["select2d", "lasso2d"] };
const UNITS = [
  ["_eur_per_mwh", "EUR/MWh"], ["_eur_per_kwh", "EUR/kWh"], ["_eur_per_t", "EUR/t"], ["_eur", "EUR"], ["_kwh", "kWh"],
  ["_mwh", "MWh"], ["_kw", "kW"], ["_mw", "MW"], ["_t", "t"], ["_m", "m"],
];

/** A user's text as a label: plotly reads some HTML tags in labels. */
export const plain = (text) => String(text).replaceAll("&", "&amp;").replaceAll("<", "&lt;").replaceAll(">", "&gt;");

/** A column's name as an axis title, with the unit that it carries. */
export function titled(column) {
  const [ending, unit] = UNITS.find(([own]) => column.endsWith(own)) ?? ["", /^(price|ceiling)_/.test(column) && "EUR/kWh"];
  return column.slice(0, column.length - ending.length).replaceAll("_", " ") + (unit ? ` (${unit})` : "");
}

export const axis = (title, more) => ({
  title: { text: plain(title), standoff: 8 }, gridcolor: "#eceff2", zerolinecolor: "#c9d1d9", automargin: true, ...more,
});

export function draw(node, traces, layout) {
  const common = {
    height: 400,
    colorway: COLOURS,
    font: { size: 12, family: "system-ui, sans-serif", color: "#1d2733" },
    margin: { l: 55, r: 15, t: 30, b: 45 },
    legend: { orientation: "h", y: 1, yanchor: "bottom", x: 0 },
  };
  return show(node, { data: traces, layout: { ...common, ...layout } });
}

export function show(node, { data, layout }) {
  node.style.height = `${layout.height ?? 450}px`;
  return Plotly.react(node, data, layout, CONFIG);
}

export function onClick(node, listener) {
  node.removeAllListeners("plotly_click");
  node.on("plotly_click", (event) => listener(event.points[0]));
}

export const forget = (parent) => parent.querySelectorAll(".js-plotly-plot").forEach((node) => Plotly.purge(node));
