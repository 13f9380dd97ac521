// Any column over any swept parameter.

import { ask, latestOnly, quote, sql } from "./api.js";
import { card, el, errorBox, field, fill, note, select } from "./dom.js";
import { COLOURS, axis, draw, plain, titled } from "./plots.js";

const MOST_POINTS = 20000;
const MOST_LINES = 60;
const WITHOUT_A_SWEEP = { pricing: "provider", market: "plants", supply: "costs" };
const FEW_LINES = 4;
const MOST_CHOICES = 200;
const COMBINED = { avg: "mean", sum: "sum", min: "least", max: "most" };

const literal = (value) => (typeof value === "string" ? `'${value.replaceAll("'", "''")}'` : String(value));

/** What the run was swept over, by column: {title, values, inPoints, usual}. */
async function parameters(run) {
  const found = new Map();
  if (run.tables.includes("sweep")) {
    const keys = await sql(run, "FROM sweep");
    const lists = keys.map(({ column_name }, n) => `list_sort(list(DISTINCT ${quote(column_name)}))[:${MOST_CHOICES + 1}] AS c${n}`);
    const [values] = await sql(run, `SELECT ${lists} FROM points`);
    const [base] = await sql(run, "FROM points WHERE point = 0");
    for (const [n, { key, column_name, unit, method }] of keys.entries()) {
      const usual = method === "one_at_a_time" ? base[column_name] : undefined;
      found.set(column_name, { title: key + (unit ? ` (${unit})` : ""), values: values[`c${n}`], inPoints: true, usual });
    }
  }
  if (run.kind === "pricing") {
    const { prices, regulations, buildings } = await ask(`runs/${run.run_id}/district`);
    for (const { name, levels } of prices) found.set(`price_${name}`, { values: levels, usual: levels[levels.length >> 1] });
    const numbers = regulations.map((row) => row.regulation);
    found.set("regulation", { values: numbers, usual: numbers[0] }).set("building", { values: buildings });
  }
  return found;
}

/** Of several swept keys, the one with the fewest values, if those are few and it is not held at a usual one. */
function lineKey(axes, swept) {
  const keys = axes.filter((key) => swept.get(key).inPoints);
  const count = (key) => swept.get(key).values.length;
  const few = keys.filter((key) => count(key) <= FEW_LINES && !swept.get(key).usual);
  return keys.length > 1 && few.toSorted((a, b) => count(a) - count(b))[0];
}

export async function chart(body, run, choices, remember) {
  const swept = await parameters(run);
  const title = (column) => swept.get(column)?.title ?? titled(column);
  const usual = (!run.tables.includes("sweep") && WITHOUT_A_SWEEP[run.kind]) || run.headline;
  const chosen = { ...choices, table: [choices.table, usual, ...run.tables].find((name) => run.tables.includes(name)) };
  const [controls, plot, caption, trouble] = [el("aside.card.stack"), el("div"), el("div"), errorBox()];
  const described = new Map();
  const fixed = new Map();

  const update = latestOnly(async () => {
    const name = chosen.table;
    const choice = (label, key, options) =>
      field(label, select(options, chosen[key], (value) => ((chosen[key] = value), update())));
    if (!described.has(name)) {
      fill(controls, choice("Table", "table", run.tables));
      described.set(name, await sql(run, `DESCRIBE ${quote(name)}`));
    }
    const own = described.get(name).map((column) => column.column_name);
    const numbers = own.filter((_, n) => /^(DOUBLE|FLOAT|DECIMAL.*|\w*INT(EGER)?|BOOLEAN)$/.test(described.get(name)[n].column_type));
    const joined = [...swept.keys()].filter((key) => swept.get(key).inPoints && own.includes("point") && !own.includes(key));
    const axes = [...swept.keys()].filter((key) => own.includes(key) || joined.includes(key));
    const all = [...new Set([...axes, ...own])];
    const results = numbers.filter((key) => !swept.has(key) && !/^(point|step|price_.*)$/.test(key));
    const first = (keys, ...patterns) => patterns.map((pattern) => keys.find((key) => pattern.test(key))).find(Boolean);
    const labels = own.filter((key) => !numbers.includes(key) && !/^(status|cause|message|geometry)$/.test(key));
    if (!numbers.includes(chosen.y)) chosen.y = first(results, /^(net_cost|total_cost|profit|cost|npv)_eur$/, /_eur/, /./) ?? numbers[0];
    if (!all.includes(chosen.x)) {
      const lines = lineKey(axes, swept);
      const others = [...axes, ...own.filter((key) => key === "step"), ...labels, ...all.filter((key) => key !== "point"), "point"];
      chosen.x = others.find((key) => key !== lines && key !== chosen.y) ?? all[0];
      chosen.by ||= lines;
    }
    if (!all.includes(chosen.by)) chosen.by = "";
    if (!Object.hasOwn(COMBINED, chosen.combine)) chosen.combine = "avg";
    const { x, y, by, combine } = chosen;

    // A table of optima has one price a row: holding that would hide its rows.
    const isGrid = ["provider", "responses", "district_demand"].includes(name);
    const held = axes
      .filter((key) => key !== x && key !== by && swept.get(key).values.length <= MOST_CHOICES)
      .filter((key) => isGrid || !key.startsWith("price_") || swept.get(key).inPoints)
      .map((key) => [key, fixed.has(key) ? fixed.get(key) : swept.get(key).usual]);
    const holder = ([key, value]) =>
      field(title(key), select([[undefined, "all"], ...swept.get(key).values], value, (now) => (fixed.set(key, now), update())));
    const focused = document.activeElement.ariaLabel;
    fill(
      controls,
      choice("Table", "table", run.tables),
      choice("Show", "y", numbers),
      choice("Over", "x", all),
      choice("A line for each", "by", [["", "–"], ...all]),
      choice("Of several rows, the", "combine", Object.entries(COMBINED)),
      held.length > 0 && el("h2", "Only rows with"),
      held.map(holder),
    );
    [...controls.querySelectorAll("select")].find((node) => node.ariaLabel === focused)?.focus();
    remember(chosen);
    if (!y) throw new Error("This table holds no numbers.");

    const where = held.filter(([, value]) => value !== undefined).map(([key, value]) => `${quote(key)} = ${literal(value)}`);
    const text = [
      `SELECT ${by ? `${quote(by)} AS line, ` : ""}${quote(x)} AS x, ${combine}(${quote(y)}::DOUBLE) AS y, count(*) AS n`,
      `FROM ${quote(name)}${joined.length ? ` JOIN (SELECT point, ${joined.map(quote)} FROM points) USING (point)` : ""}`,
      where.length && `WHERE ${where.join(" AND ")}`,
      "GROUP BY ALL ORDER BY ALL",
    ].filter(Boolean).join("\n");
    const rows = await ask(`runs/${run.run_id}/query`, { sql: text, first: MOST_POINTS });
    const lines = [...Map.groupBy(rows, (row) => row.line)];
    const isText = rows.some((row) => row.x !== null && typeof row.x !== "number");
    const most = rows.reduce((count, row) => Math.max(count, row.n), 0);
    const traces = lines.slice(0, MOST_LINES).map(([line, points], n) => ({
      name: plain(line ?? y),
      x: points.map((row) => (isText ? plain(row.x) : row.x)),
      y: points.map((row) => row.y),
      line: { dash: ["solid", "dash", "dot"][Math.floor(n / COLOURS.length) % 3] },
      type: isText ? "bar" : "scatter",
      mode: swept.get(x)?.values.length > MOST_CHOICES ? "markers" : points.length > 100 ? "lines" : "lines+markers",
    }));
    await draw(plot, traces, {
      height: 540,
      xaxis: axis(title(x), isText && { type: "category" }),
      yaxis: axis((most > 1 ? `${COMBINED[combine]} of ` : "") + title(y)),
      showlegend: Boolean(by),
      legend: { title: { text: plain(by && title(by)) } },
    });
    fill(
      caption,
      most > 1 && note(`Each value is the ${COMBINED[combine]} of up to ${most} rows.`),
      (rows.length === MOST_POINTS || lines.length > MOST_LINES) &&
        el("p.warning", `Only the first ${MOST_LINES} lines and ${MOST_POINTS} values are drawn; hold more parameters.`),
      el("a", { href: `#/runs/${run.run_id}/sql?${new URLSearchParams({ sql: text })}` }, "Open as SQL"),
    );
  }, trouble);
  fill(body, el(".sided", controls, card("", trouble, plot, caption)));
  await update();
}
