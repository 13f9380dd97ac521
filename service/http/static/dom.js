// Builds the page. Text only ever goes into text nodes, so nothing that a user wrote becomes markup.

/** el("p.note", {title: "…"}, "text", node, [more]) */
export function el(spec, ...children) {
  const [tag, ...classes] = spec.split(".");
  const node = document.createElement(tag || "div");
  if (classes.length) node.classList.add(...classes);
  if (children[0]?.constructor === Object) Object.assign(node, children.shift());
  return fill(node, children);
}

export function fill(node, ...children) {
  node.replaceChildren(...children.flat(Infinity).filter((child) => child || child === 0));
  return node;
}

export const card = (title, ...children) => el("section.card", title && el("h2", title), children);
export const note = (text) => el("p.note", text);
export const errorBox = () => el("p.error", { role: "alert" });
export const badge = (state) => el(`span.badge.${state.replace(/\W/g, "")}`, state);
export const field = (name, control) => el("label", name, Object.assign(control, { ariaLabel: name }));
export const moment = (iso) => iso && new Date(iso).toLocaleString("sv").slice(0, 16);

/** `options` are texts or [value, text]. */
export function select(options, chosen, onChange) {
  const pairs = options.map((option) => (Array.isArray(option) ? option : [option, option]));
  const node = el("select", pairs.map(([value, text]) => el("option", { selected: value === chosen }, String(text))));
  node.onchange = () => onChange(pairs[node.selectedIndex][0]);
  return node;
}

export function progress(run) {
  const stages = Object.entries(run.stages).map(
    ([name, stage]) => `${name} ${stage.done}/${stage.tasks}` + (stage.failed ? ` (${stage.failed} failed)` : ""),
  );
  const bar = run.state === "running" && [el("progress", { value: run.progress }), ` ${Math.floor(100 * run.progress)} % `];
  return el("span", bar, el("span.note", stages.join(", ")));
}

export function number(value, decimals) {
  if (value === null || value === undefined) return "–";
  const digits = { minimumFractionDigits: decimals ?? 0, maximumFractionDigits: decimals ?? 4 };
  return value.toLocaleString("en", { ...digits, signDisplay: "negative" });
}

/** How a column's numbers are written: with the decimals that six digits of its largest need. */
function writer(name, values) {
  const largest = values.reduce((most, value) => Math.max(most, Math.abs(value)), 0);
  if (values.every(Number.isInteger)) return (value) => (/year/.test(name) ? String(value) : number(value));
  if (largest < 1e-4) return (value) => (value ? value.toExponential(1) : "0");
  let decimals = Math.max(0, 5 - Math.floor(Math.log10(largest)));
  while (decimals && values.every((value) => value.toFixed(decimals).endsWith("0"))) decimals -= 1;
  return (value) => number(value, decimals);
}

/** A table that sorts by a click on a header. `order` holds that choice, for a caller that draws it anew. */
export function table(rows, { onPick, isChosen, order = {} } = {}) {
  if (!rows.length) return note("No rows.");
  const columns = Object.keys(rows[0]).map((name) => {
    const known = rows.map((row) => row[name]).filter((value) => value !== null && value !== undefined);
    const isLong = known.some((value) => typeof value === "string" && value.length > 40);
    return { name, isLong, write: known.length && known.every((value) => typeof value === "number") && writer(name, known) };
  });
  const cell = (value, { write, isLong }) => {
    if (value === null || value === undefined) return el("td");
    if (write) return el("td.number", write(value));
    if (value instanceof Node) return el("td", value);
    const text = typeof value === "object" ? JSON.stringify(value) : String(value);
    return el(isLong ? "td.long" : "td", text);
  };
  const line = (row) => {
    const pick = onPick && { tabIndex: 0, onclick: () => onPick(row), onkeydown: (e) => e.key === "Enter" && onPick(row) };
    return el(isChosen?.(row) ? "tr.chosen" : "tr", pick ?? {}, columns.map((column) => cell(row[column.name], column)));
  };
  const head = ({ name, write }) => {
    const ariaSort = order.by === name ? (order.sign > 0 ? "ascending" : "descending") : null;
    const onclick = () => {
      Object.assign(order, { sign: order.by === name ? -order.sign : 1, by: name });
      draw();
    };
    return el(write ? "th.number" : "th", { ariaSort, onclick }, name);
  };
  const node = el(".table");
  const draw = () => {
    const sorted = order.by ? rows.toSorted((a, b) => order.sign * compare(a[order.by], b[order.by])) : rows;
    return fill(node, el("table", el("thead", el("tr", columns.map(head))), el("tbody", sorted.map(line))));
  };
  return draw();
}

function compare(a, b) {
  if (typeof a === "number" && typeof b === "number") return a - b;
  const text = (value) => String(value?.textContent ?? value ?? "");
  return text(a).localeCompare(text(b), "en", { numeric: true });
}

/** Like `fill`, for a table that is drawn anew while someone has scrolled it. */
export function refill(node, ...children) {
  const { scrollTop = 0, scrollLeft = 0 } = node.querySelector(".table") ?? {};
  fill(node, children).querySelector(".table")?.scrollTo(scrollLeft, scrollTop);
}
