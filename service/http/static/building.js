// One building: its plan at the chosen prices, and where on the grid that plan changes.

import { ask } from "./api.js";
import { UNITS, differences, tradeName, trades } from "./consumers.js";
import { el, fill, note, number, table } from "./dom.js";
import { HERE } from "./grid.js";
import { COLOURS, axis, draw, onClick, plain } from "./plots.js";

const PALETTE = [...COLOURS, ..."aec7e8 ffbb78 98df8a ff9896 c5b0d5 c49c94 f7b6d2 c7c7c7 dbdb8d 9edae5".split(" ").map((c) => `#${c}`)];

export function buildingPanel(grid, chosen, onChange) {
  const [title, plan, map, legend] = [el("h2"), el("div"), el("div"), el("ul.legend")];

  function showPlan(row) {
    const item = (name, amount, unit, cost) => ({ item: name, amount: amount && `${number(amount, unit === "kWh/a" ? 0 : 1)} ${unit}`, "EUR/a": Math.round(cost) });
    const equipment = Object.entries(grid.district.technologies)
      .filter(([name, unit]) => row[`capacity_${name}_${unit}`] > 1e-6)
      .map(([name, unit]) => item(name, row[`capacity_${name}_${unit}`], UNITS[unit] ?? unit, row[`cost_${name}_eur`]));
    const traded = trades(row).filter((key) => row[key] > 0.5).map((key) => {
      const commodity = key.slice(key.indexOf("_") + 1, -4);
      return item(tradeName(key), row[key], "kWh/a", key.startsWith("sold") ? -row[`earned_${commodity}_eur`] : row[`paid_${commodity}_eur`]);
    });
    const transfers = [item("CO₂ tax", null, "", row.tax_eur), item("subsidy", null, "", -row.subsidy_eur)].filter((it) => it["EUR/a"]);
    const served = Object.keys(row).filter((key) => key.endsWith("_by")).map((key) => `${key.replaceAll("_", " ")} ${row[key]}`);
    title.textContent = `Building ${row.building}`;
    if (row.cause) return fill(plan, el("p.warning", row.cause));
    const facts = [...served, `${number(row.co2_t, 2)} t CO₂ a year`, `proven gap ${row.gap === 0 ? 0 : (row.gap?.toExponential(0) ?? "unknown")}`];
    return fill(plan, table([...equipment, ...traded, ...transfers, item("total", null, "", row.cost_eur)]), note(facts.join(" · ")));
  }

  async function showMap() {
    const rows = await grid.plane("responses", "COLUMNS('^price_'), coalesce(equipment, status) AS plan", chosen.building);
    const plans = [...Map.groupBy(rows, (row) => row.plan)].sort((a, b) => b[1].length - a[1].length).map(([name]) => name);
    const { common, besides } = differences(plans);
    const colour = (n) => PALETTE[n % PALETTE.length];
    const value = (row) => plans.indexOf(row.plan);
    const colorscale = plans.flatMap((_, n) => [[n / plans.length, colour(n)], [(n + 1) / plans.length, colour(n)]]);
    const [trace, layout] = grid.picture(rows, value, "", { colorscale, zmin: -0.5, zmax: plans.length - 0.5, showscale: false });
    const name = (n) => (n === null ? "" : plain(besides(plans[n])));
    if (grid.y) Object.assign(trace, { text: trace.z.map((line) => line.map(name)), hovertemplate: "%{text}<extra></extra>" });
    else layout.yaxis = axis("", { tickvals: plans.map((_, n) => n), ticktext: plans.map(besides).map(plain) });
    const here = rows.find((row) => grid.isHere(row));
    await draw(map, [trace, ...grid.mark(here, value, "your prices", HERE)], { ...layout, height: 340, showlegend: false, margin: { l: 55, r: 15, t: 5, b: 45 } });
    onClick(map, (at) => (grid.moveToClick(at), onChange()));
    const entry = (text, n) => el(text === here?.plan ? "li.here" : "li", el("i", { style: `background: ${colour(n)}` }), besides(text));
    fill(legend, grid.y && plans.map(entry), common && el("li.note", `At all prices: ${common}`));
  }

  return {
    node: el("section.card", { id: "building" }, title, el(".pair", plan, el("div", grid.x && [note("What it installs, over all prices"), map, legend]))),
    async update() {
      showPlan(await ask(`runs/${grid.run.run_id}/psi`, { ...grid.asked, building: chosen.building }));
      if (grid.x) await showMap();
    },
  };
}
