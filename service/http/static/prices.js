// A pricing run: sliders for prices and ceilings, and all that follows from them.

import { ask, latestOnly, sql } from "./api.js";
import { buildingPanel } from "./building.js";
import { consumerPanels } from "./consumers.js";
import { card, el, errorBox, field, fill, note, number, refill, select, table } from "./dom.js";
import { Grid, HERE, cents } from "./grid.js";
import { draw, onClick } from "./plots.js";

const MEASURES = {
  profit_eur: ["Provider's profit", "EUR/a", 1],
  consumer_cost_eur: ["Consumers' cost", "EUR/a", 1],
  system_cost_eur: ["System cost", "EUR/a", 1],
  co2_t: ["CO₂", "t/a", 1],
  omega: ["Ω: above the central plan", "%", 100],
};
const OBJECTIVES = {
  stackelberg: "most profit",
  welfare: "least system cost",
  break_even: "least system cost, no loss",
  consumers: "least consumers' cost, no loss",
};

const measured = (key) => (row) => (typeof row?.[key] === "number" ? row[key] * MEASURES[key][2] : null);
const written = (key, value) => number(value, MEASURES[key][1] === "EUR/a" ? 0 : 1);
const difference = (key, value) => (value > 0 ? "+" : "") + written(key, value);

export async function prices(body, run, choices, remember) {
  const point = Number(choices.point ?? 0);
  const district = await ask(`runs/${run.run_id}/district?point=${point}`);
  const values = "SELECT max(point) AS last, any_value(struct_pack(*COLUMNS(* EXCLUDE point))) FILTER (point = ?) AS here FROM points";
  const [swept] = run.tables.includes("sweep") ? await sql(run, values, point) : [];
  const grid = new Grid(run, point, district, choices);
  const chosen = {
    measure: Object.hasOwn(MEASURES, choices.measure) ? choices.measure : "profit_eur",
    objective: Object.hasOwn(OBJECTIVES, choices.objective) ? choices.objective : "stackelberg",
    building: district.buildings.find((name) => name === choices.building) ?? district.buildings[0],
  };
  const measures = Object.keys(MEASURES).filter((key) => key !== "omega" || run.tables.includes("central"));
  const [tiles, surface, verdict, optimaTable] = [el(".tiles"), el("div"), el("div"), el("div")];
  const troubles = [errorBox(), errorBox(), errorBox(), errorBox()];
  const optima = { free: [], capped: [], order: {} };
  const own = (rows) => rows.find((row) => row.regulation === grid.regulation);
  const syncs = [];

  const showProvider = latestOnly(async () => {
    const rows = await grid.plane("provider", `COLUMNS('^price_'), ${measures}, cause`);
    const [here, free, capped] = [rows.find((row) => grid.isHere(row)), own(optima.free), own(optima.capped)];
    const tile = (key) => {
      const [value, best] = [here, capped].map(measured(key));
      const against = value === null || best === null ? "" : `${difference(key, value - best)} against the optimum`;
      const amount = el("b", { id: key }, written(key, value), " ", el("small", MEASURES[key][1]));
      return el(".card.tile", el("span.note", MEASURES[key][0]), amount, note(capped && grid.isHere(capped) ? "at the optimum" : against));
    };
    fill(tiles, measures.map(tile), here?.cause && el("p.warning", here.cause));
    if (!grid.x) return;
    const value = measured(chosen.measure);
    const [trace, layout] = grid.picture(rows, value, `${MEASURES[chosen.measure][0]} (${MEASURES[chosen.measure][1]})`);
    const marks = [
      ...grid.mark(free, value, "optimum", { symbol: "star", size: 19, color: "#ffd43b" }),
      ...grid.mark(grid.veils().length && capped, value, "under the ceilings", { symbol: "diamond", size: 15, color: "#ff6b35" }),
      ...grid.mark(here, value, "your prices", HERE),
    ];
    await draw(surface, [trace, ...marks], { ...layout, shapes: grid.veils(), showlegend: true });
    onClick(surface, (at) => (grid.moveToClick(at), moved()));
  }, troubles[0]);

  let freeFor;
  const findOptima = latestOnly(async () => {
    const find = (ceilings) => ask(`runs/${run.run_id}/optimum`, { ceilings, point, objective });
    const { objective } = chosen;
    if (freeFor !== objective) [optima.free, freeFor] = [await find({}), objective];
    optima.capped = grid.capped.some((price) => price.ceiling < price.last) ? await find(grid.ceilings) : optima.free;
    showOptima();
    showProvider();
  }, troubles[1]);

  function showOptima() {
    const [free, capped] = [own(optima.free), own(optima.capped)];
    const lost = capped && free && capped.profit_eur - free.profit_eur;
    fill(
      verdict,
      el("p", { id: "optimum" }, capped ? el("b", grid.describe(capped)) : "No prices meet this."),
      capped && note(`Profit ${number(capped.profit_eur, 0)} EUR/a` + (lost ? `, ${difference("profit_eur", lost)} by the ceilings` : "")),
      capped?.on_edge && note(`On the grid's edge for ${capped.on_edge}: a wider range may hold a better one.`),
      capped && el("button.quiet", { onclick: () => (grid.moveTo(capped), moved()) }, "Go to the optimum"),
    );
    const rows = optima.capped.map((row) => ({
      ...district.regulations.find(({ regulation }) => regulation === row.regulation),
      ...Object.fromEntries(grid.varied.map((price) => [`${price.name} ct/kWh`, cents(row[price.column])])),
      ...Object.fromEntries(measures.map((key) => {
        const [[name, unit], value] = [MEASURES[key], measured(key)(row)];
        return [`${name.split(":")[0]} ${unit}`, value && Number(value.toFixed(unit === "EUR/a" ? 0 : 1))];
      })),
    }));
    const onPick = ({ regulation }) => {
      grid.regulation = regulation;
      grid.moveTo(own(optima.capped));
      regulated();
    };
    refill(optimaTable, table(rows, { onPick, isChosen: (row) => row.regulation === grid.regulation, order: optima.order }));
  }

  const consumers = consumerPanels(grid, chosen, () => moved());
  const building = buildingPanel(grid, chosen, () => moved());
  const showConsumers = latestOnly(consumers.update, troubles[2]);
  const showBuilding = latestOnly(building.update, troubles[3]);
  let remembering;
  function sync() {
    syncs.forEach((each) => each());
    clearTimeout(remembering);
    remembering = setTimeout(() => remember({ ...grid.choices, ...chosen }), 200);
  }
  const moved = () => (sync(), Promise.all([showProvider(), showConsumers(), showBuilding()]));
  const regulated = () => (showOptima(), moved());
  const bounded = () => (sync(), showProvider(), findOptima());

  function slider(price, key, name, onInput) {
    const output = el("output");
    const input = el("input", { type: "range", min: 0, max: price.last, ariaLabel: name });
    input.oninput = () => ((price[key] = Number(input.value)), onInput());
    syncs.push(() => {
      input.value = price[key];
      const isOpen = key === "ceiling" && price.ceiling === price.last;
      output.textContent = input.ariaValueText = isOpen ? "none" : `${number(cents(price.levels[price[key]]))} ct/kWh`;
    });
    return el(`label.${key}`, el("span", price.name, output), input);
  }
  const named = district.regulations.map((row) => [row.regulation, `${row.regulation}: ${row.consumers} | ${row.provider}`]);
  const regulation = select(named, grid.regulation, (value) => ((grid.regulation = value), regulated()));
  const policies = el("div");
  syncs.push(() => {
    regulation.selectedIndex = named.findIndex(([value]) => value === grid.regulation);
    const { consumers: theirs, provider: its } = district.regulations[regulation.selectedIndex];
    fill(policies, note(["Consumers: ", el("output", theirs)]), note(["Provider: ", el("output", its)]));
  });
  const side = (key, other, name) => {
    const node = select(grid.varied.map((price) => [price, price.name]), grid[key], (price) => {
      if (grid[other] === price) grid[other] = grid[key];
      grid[key] = price;
      moved();
    });
    syncs.push(() => (node.selectedIndex = grid.varied.indexOf(grid[key])));
    return field(name, node);
  };
  const toPoint = ({ target }) => (location.hash = `#/runs/${run.run_id}/prices?${new URLSearchParams({ ...grid.choices, ...chosen, point: target.value })}`);

  const controls = el(
    "aside.card.stack",
    swept && field("Point of the sweep", el("input", { type: "number", min: 0, max: swept.last, value: point, onchange: toPoint })),
    swept && el("div", Object.entries(swept.here).map(([key, value]) => note([`${key}: `, el("output", String(value))]))),
    field("Regulation: CO₂ tax and subsidy", regulation),
    policies,
    el("h2", "Your prices"),
    grid.varied.map((price) => slider(price, "at", `${price.name} price`, moved)),
    !grid.x && note("No price is swept."),
    grid.varied.length > 2 && [side("x", "y", "Across"), side("y", "x", "Up")],
    grid.capped.length > 0 && el("h2", "Ceilings"),
    grid.capped.map((price) => slider(price, "ceiling", `${price.name} ceiling`, bounded)),
    el("h2", "Optimum"),
    field("Aim", select(Object.entries(OBJECTIVES), chosen.objective, (value) => ((chosen.objective = value), bounded()))),
    verdict,
  );
  const measure = select(measures.map((key) => [key, MEASURES[key][0]]), chosen.measure, (key) => ((chosen.measure = key), moved()));
  const heading = el(".row", el("h2", "Over all prices"), el("span.note", "Click to set yours."), el("span.end", Object.assign(measure, { ariaLabel: "Surface" })));
  fill(
    body,
    el(".sided", controls, el(
      ".stack",
      troubles,
      tiles,
      grid.x && el(".pair", card("", heading, surface), consumers.response),
      el(".pair", consumers.equipment, consumers.buildings),
      building.node,
      card("The optimum under each regulation", note("For the aim and the ceilings that are set. Click a row to go there."), optimaTable),
    )),
  );
  await findOptima();
  if (!grid.prices.some((price) => price.column in choices) && own(optima.capped)) grid.moveTo(own(optima.capped));
  await moved();
}
