// Ψ at the chosen prices: what the district buys, and what its buildings install.

import { ask } from "./api.js";
import { card, el, fill, note, number, refill, select, table } from "./dom.js";
import { cents, priceTitle } from "./grid.js";
import { COLOURS, axis, draw, plain } from "./plots.js";

export const UNITS = { kw: "kW", kwh: "kWh" };
export const trades = (row) => Object.keys(row).filter((key) => /^(bought|sold)_.*_kwh$/.test(key));
export const tradeName = (key) => key.slice(0, -4).replace("_", " ");

/** What all of these lists of equipment have in common, and a way to write one without that. */
export function differences(plans) {
  const lists = plans.map((plan) => plan.split(" + "));
  const shared = lists.length > 1 ? lists[0].filter((name) => lists.every((list) => list.includes(name))) : [];
  const besides = (plan) => plan.split(" + ").filter((name) => !shared.includes(name)).join(" + ") || "nothing more";
  return { common: shared.join(" + "), besides };
}

export function consumerPanels(grid, chosen, onChange) {
  const [curve, bars, totals, list] = [el("div"), el("div"), el("div"), el("div")];
  const path = `runs/${grid.run.run_id}`;
  const order = {};
  let along = grid.y ?? grid.x;

  async function showCurve() {
    const [price, asked] = [along, grid.asked];
    const at = price.at;
    const rows = await ask(`${path}/psi`, { ...asked, prices: { ...asked.prices, [price.name]: price.levels } });
    const x = price.levels.map(cents);
    const traces = trades(rows[0]).map((key) => {
      const y = rows.map((row) => row[key] && row[key] / 1000);
      const marker = { size: x.map((_, n) => (n === at ? 10 : 0)), opacity: 1 };
      return { x, y, marker, mode: "lines+markers", name: tradeName(key), line: { dash: key.startsWith("sold") ? "dash" : "solid" } };
    });
    const here = { type: "line", x0: x[at], x1: x[at], yref: "paper", y0: 0, y1: 1, line: { color: "#8a96a3", width: 1 } };
    const yaxis = axis("the district's energy (MWh/a)", { rangemode: "tozero", hoverformat: ",.1f" });
    await draw(curve, traces, { xaxis: axis(priceTitle(price)), yaxis, shapes: [here], hovermode: "x unified" });
  }

  async function showBuildings() {
    const rows = await ask(`${path}/buildings`, grid.asked);
    const sum = (key) => rows.reduce((total, row) => total + (row[key] ?? NaN), 0);
    const built = Object.entries(grid.district.technologies).map(([name, unit]) => {
      const key = `capacity_${name}_${unit}`;
      return { name, count: rows.filter((row) => row[key] > 1e-6).length, size: `${number(sum(key) || 0, 1)} ${UNITS[unit] ?? unit}` };
    });
    const trace = {
      type: "bar", orientation: "h", marker: { color: COLOURS[0] }, textposition: "auto", hoverinfo: "x+y",
      y: built.map(({ name }) => plain(name)),
      x: built.map(({ count }) => count),
      text: built.map(({ count, size }) => (count ? `${count} · ${size}` : "")),
    };
    await draw(bars, [trace], {
      height: Math.max(200, 70 + 30 * built.length),
      margin: { l: 10, r: 15, t: 5, b: 45 },
      xaxis: axis("buildings that install it", { range: [0, rows.length], dtick: rows.length < 8 ? 1 : undefined }),
      yaxis: axis("", { autorange: "reversed", ticksuffix: " " }),
    });
    const energy = (key) => `${tradeName(key)} ${number(Number.isNaN(sum(key)) ? null : sum(key) / 1000, 1)}`;
    fill(totals, el("p.note", { id: "energies" }, `In MWh/a: ${trades(rows[0]).map(energy).join(" · ")}`));
    const { common, besides } = differences(rows.map((row) => row.equipment ?? row.cause));
    const shown = rows.map(({ building, cost_eur, equipment, cause }) => (
      { building, "EUR/a": cost_eur && Math.round(cost_eur), equipment: cause ?? besides(equipment) }
    ));
    const onPick = ({ building }) => {
      chosen.building = building;
      onChange();
      document.querySelector("#building").scrollIntoView({ behavior: "smooth", block: "nearest" });
    };
    refill(list, table(shown, { onPick, isChosen: (row) => row.building === chosen.building, order }), common && note(`All have: ${common}`));
    list.firstChild.style.maxHeight = `${bars.offsetHeight}px`;
  }

  const prices = select(grid.varied.map((price) => [price, `by ${price.name} price`]), along, (price) => ((along = price), onChange()));
  return {
    response: card("", el(".row", el("h2", "Ψ: the consumers' response"), el("span.end", Object.assign(prices, { ariaLabel: "Ψ by" }))), curve),
    equipment: card("Equipment at your prices", bars, totals),
    buildings: card("", el(".row", el("h2", "Buildings"), note("Click one for its detail.")), list),
    update: () => Promise.all([along && showCurve(), showBuildings()]),
  };
}
