// A pricing run's grid of prices, and where on it the user stands.

import { quote, sql } from "./api.js";
import { number } from "./dom.js";
import { axis, plain } from "./plots.js";

export const cents = (price) => Math.round(price * 1e10) / 1e8;
export const priceTitle = ({ name }) => `${name} price (ct/kWh)`;

export class Grid {
  /** `choices` come from the address; what they leave open starts in the middle, without ceilings. */
  constructor(run, point, district, choices) {
    Object.assign(this, { run, point, district });
    const numbers = district.regulations.map((row) => row.regulation);
    this.regulation = numbers.find((own) => own === Number(choices.regulation)) ?? numbers[0];
    this.prices = district.prices.map((price) => {
      const last = price.levels.length - 1;
      const below = (value) => Math.max(0, price.levels.findLastIndex((level) => level <= Number(value) + 1e-12));
      const column = `price_${price.name}`;
      const ceiling = choices[`ceiling_${price.name}`] ?? district.ceilings[price.name] ?? Infinity;
      return { ...price, column, last, at: column in choices ? below(choices[column]) : last >> 1, ceiling: below(ceiling) };
    });
    this.varied = this.prices.filter((price) => price.last > 0);
    this.capped = this.varied.filter((price) => !price.selling);
    [this.x, this.y] = this.varied;
    this.fetched = new Map();
  }

  get asked() {
    const prices = Object.fromEntries(this.prices.map((price) => [price.name, price.levels[price.at]]));
    return { prices, regulation: this.regulation, point: this.point };
  }

  get ceilings() {
    return Object.fromEntries(this.capped.map((price) => [price.name, price.levels[price.ceiling]]));
  }

  get choices() {
    const prices = this.prices.map((price) => [price.column, price.levels[price.at]]);
    const ceilings = Object.entries(this.ceilings).map(([name, level]) => [`ceiling_${name}`, level]);
    return { point: this.point, regulation: this.regulation, ...Object.fromEntries([...prices, ...ceilings]) };
  }

  /** The rows of a table under the chosen regulation, on the plane through the chosen prices. */
  async plane(table, columns, building) {
    const others = this.varied.filter((price) => price !== this.x && price !== this.y);
    const where = [["point", this.point], ["regulation", this.regulation], ...others.map((p) => [p.column, p.levels[p.at]])];
    if (building !== undefined) where.push(["building", building]);
    const text = `SELECT ${columns} FROM every.${table} WHERE ${where.map(([name]) => `${quote(name)} = ?`).join(" AND ")}`;
    const key = JSON.stringify([text, where]);
    if (!this.fetched.has(key)) this.fetched.set(key, await sql(this.run, text, ...where.map(([, value]) => value)));
    if (this.fetched.size > 24) this.fetched.delete(this.fetched.keys().next().value);
    return this.fetched.get(key);
  }

  isHere(row, free) {
    return this.varied.every((price) => price === free || row[price.column] === price.levels[price.at]);
  }

  moveTo(row) {
    for (const price of this.varied) price.at = Math.max(0, price.levels.indexOf(row[price.column]));
  }

  moveToClick({ x, y }) {
    for (const [price, value] of [[this.x, x], [this.y, y]]) {
      const distances = price?.levels.map((level) => Math.abs(cents(level) - value));
      if (price) price.at = distances.indexOf(Math.min(...distances));
    }
  }

  describe(row) {
    return this.varied.map((price) => `${price.name} ${number(cents(row[price.column]))}`).join(", ") + " ct/kWh";
  }

  /** A value over the plane: a heat map, or a line where only one price is swept. */
  picture(rows, value, title, more) {
    const { x, y } = this;
    const xs = x.levels.map(cents);
    const z = (y?.levels ?? [0]).map(() => xs.map(() => null));
    for (const row of rows) z[y ? y.levels.indexOf(row[y.column]) : 0][x.levels.indexOf(row[x.column])] = value(row);
    if (!y) return [{ x: xs, y: z[0], mode: "lines+markers", showlegend: false, name: "" }, { xaxis: axis(priceTitle(x)), yaxis: axis(title) }];
    const range = ({ levels: own, last }) => [cents(1.5 * own[0] - own[1] / 2), cents(1.5 * own[last] - own[last - 1] / 2)];
    const trace = {
      type: "heatmap", x: xs, y: y.levels.map(cents), z, colorscale: "Viridis", hoverongaps: false,
      colorbar: { title: { text: plain(title), side: "right" }, thickness: 14, outlinewidth: 0 },
      hovertemplate: `${x.name} %{x} ct, ${y.name} %{y} ct<br>%{z:,.6~r}<extra></extra>`,
      ...more,
    };
    const side = (price) => axis(priceTitle(price), { range: range(price), showgrid: false, zeroline: false });
    return [trace, { xaxis: side(x), yaxis: side(y) }];
  }

  /** Marks a row in a `picture`. */
  mark(row, value, name, marker) {
    if (!row) return [];
    const place = { x: [cents(row[this.x.column])], y: [this.y ? cents(row[this.y.column]) : value(row)] };
    const line = { color: "#1d2733", width: 1.5 };
    return [{ ...place, name, mode: "markers", hoverinfo: "name+x+y", cliponaxis: false, marker: { line, ...marker } }];
  }

  /** Veils what the ceilings forbid. */
  veils() {
    const bounds = [this.x, this.y].map((price) => {
      if (!price || price.selling || price.ceiling === price.last) return null;
      const [at, next, last, before] = [price.ceiling, price.ceiling + 1, price.last, price.last - 1].map((n) => cents(price.levels[n]));
      return [(at + next) / 2, 1.5 * last - before / 2];
    });
    const veil = { type: "rect", fillcolor: "rgba(255,255,255,.45)", line: { color: "#d9480f", width: 1.5, dash: "dot" } };
    return [
      bounds[0] && { ...veil, x0: bounds[0][0], x1: bounds[0][1], yref: "paper", y0: 0, y1: 1 },
      bounds[1] && { ...veil, y0: bounds[1][0], y1: bounds[1][1], xref: "paper", x0: 0, x1: 1 },
    ].filter(Boolean);
  }
}

export const HERE = { symbol: "circle", size: 13, color: "#fff" };
