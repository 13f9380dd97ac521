// The SQL box.

import { latestOnly, quote, request, sql } from "./api.js";
import { card, el, errorBox, fill, note, number, table } from "./dom.js";

const SHOWN_ROWS = 500;

export async function sqlBox(body, run, choices, remember) {
  const trouble = errorBox();
  const result = el("div");
  const value = choices.sql ?? (run.next_query || `FROM ${run.tables[0]} LIMIT 100`);
  const box = el("textarea", { rows: 7, value, spellcheck: false, ariaLabel: "SQL" });
  const execute = latestOnly(async () => {
    remember({ sql: box.value });
    fill(result, note("Running…"));
    const started = performance.now();
    const body = { sql: box.value, first: SHOWN_ROWS + 1 };
    const response = await request(`v1/runs/${run.run_id}/query`, { body }).finally(() => fill(result));
    const rows = await response.json();
    const count = rows.length > SHOWN_ROWS ? `The first ${SHOWN_ROWS} rows; a download has all` : `${rows.length} rows`;
    fill(result, card("", note(`${count} · ${number((performance.now() - started) / 1000, 2)} s`), table(rows.slice(0, SHOWN_ROWS))));
  }, trouble);
  box.onkeydown = (event) => event.key === "Enter" && (event.ctrlKey || event.metaKey) && execute();

  const download = (format, name) => {
    const onclick = latestOnly(async () => {
      const response = await request(`v1/runs/${run.run_id}/query`, { body: { sql: box.value, format } });
      const href = URL.createObjectURL(await response.blob());
      el("a", { href, download: `${run.name}.${format}` }).click();
      setTimeout(() => URL.revokeObjectURL(href), 60000);
    }, trouble);
    return el("button.quiet", { onclick }, name);
  };
  const entry = (name) => {
    const columns = el("ul");
    const ontoggle = latestOnly(async () => {
      if (columns.children.length) return;
      const found = await sql(run, `DESCRIBE ${quote(name)}`);
      fill(columns, found.map((it) => el("li", it.column_name, " ", el("span.note", it.column_type.toLowerCase()))));
    }, trouble);
    const onclick = () => {
      box.value = `FROM ${name} LIMIT 100`;
      execute();
    };
    return el("details", { ontoggle }, el("summary", name), el("button.quiet", { onclick }, "Show rows"), columns);
  };
  const formats = Object.entries({ csv: "CSV", xlsx: "Excel", parquet: "Parquet", json: "JSON" });
  const buttons = el(
    ".row",
    el("button", { onclick: execute }, "Run"),
    el("span.note", "Ctrl+Enter. One SELECT, in DuckDB's dialect."),
    el("span.note.end", "Download"),
    formats.map((pair) => download(...pair)),
  );
  const tables = el("aside.card", el("h2", "Tables"), run.tables.map(entry));
  fill(body, el(".sided", tables, el(".stack", card("", box, buttons, trouble), result)));
  if (!choices.sql) await execute(); // SQL from someone's link waits for a click
}
