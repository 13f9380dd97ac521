// The tabs that show what the report shows.

import { ask } from "./api.js";
import { card, el, fill, moment, note, table } from "./dom.js";
import { show } from "./plots.js";

export async function figures(body, run) {
  const found = await ask(`runs/${run.run_id}/figures`);
  const nodes = found.map(() => el("div"));
  fill(body, found.map((figure, index) => card(figure.title, note(figure.caption), nodes[index])));
  if (!found.length) fill(body, card("", note("This run has no figures of its own. The Chart tab draws any column.")));
  for (const [index, figure] of found.entries()) if (body.isConnected) await show(nodes[index], figure.plot);
}

export async function summary(body, run) {
  const { warnings, sections } = await ask(`runs/${run.run_id}/summary`);
  fill(
    body,
    warnings.map((text) => el("p.warning", text)),
    sections.map(({ title, rows, notes }) => card(title, rows.length > 0 && table(rows.slice(0, 1000)), notes.map(note))),
    !sections.length && card("", note("There is no summary yet.")),
  );
}

export async function about(body, run) {
  const versions = Object.entries(run.versions).map((pair) => pair.join(" "));
  fill(
    body,
    card(
      "Stages",
      table(Object.entries(run.stages).map(([stage, counts]) => ({ stage, ...counts }))),
      run.failures.map(({ label, error }) => el("p.error", `${label}: ${error}`)),
      note(`Started ${moment(run.started)}, last heard of ${moment(run.updated)}. ${versions.join(", ")}.`),
    ),
    card("Inputs", table(Object.entries(run.inputs).map(([file, sha256]) => ({ file, sha256 }))), run.notes.map(note)),
    card("The study's keys", el("pre", JSON.stringify(run.study, null, 2))),
  );
}
