// Chooses the page from the address: #/ or #/runs/RUN/TAB?choices.

import { ask, keepFresh, latestOnly, request } from "./api.js";
import { chart } from "./chart.js";
import { badge, el, errorBox, fill, note, progress } from "./dom.js";
import { home } from "./home.js";
import { forget } from "./plots.js";
import { prices } from "./prices.js";
import { about, figures, summary } from "./results.js";
import { sqlBox } from "./sql.js";

const TABS = { prices: ["Prices", prices], figures: ["Figures", figures], summary: ["Summary", summary],
  chart: ["Chart", chart], sql: ["SQL", sqlBox], about: ["Study", about] };

const main = document.querySelector("main");
const session = request("session").then((response) => response.json());

async function runPage(page, name, tab, choices) {
  const run = await ask(`runs/${name}`);
  const offered = Object.keys(TABS).filter((key) => key !== "prices" || run.kind === "pricing");
  tab = offered.includes(tab) ? tab : offered[0];
  document.title = `${run.name} · heatsweep`;
  const state = el("span", badge(run.state), " ", run.state !== "complete" && progress(run));
  const link = (key) => el("a", { href: `#/runs/${run.run_id}/${key}`, ariaCurrent: key === tab ? "page" : null }, TABS[key][0]);
  const report = el("a.button.quiet.end", { href: `v1/runs/${run.run_id}/report` }, "Download report");
  const body = el(".stack", note("Loading…"));
  const trouble = errorBox();
  fill(
    page,
    el(".row", el("h1", run.name), el("span.note", `${run.kind} · ${run.run_id}`), state, report),
    run.study.description && note(String(run.study.description)),
    run.state !== "complete" && el("p.warning", "This run is incomplete: what is shown holds only its finished tasks."),
    trouble,
    el("nav.tabs", offered.map(link)),
    body,
  );
  if (run.state === "running") {
    const follow = async () => {
      const now = await ask(`runs/${run.run_id}`);
      fill(state, badge(now.state), " ", progress(now));
      if (now.state !== "running" && page.isConnected) route();
    };
    keepFresh(page, latestOnly(follow, trouble));
  }
  const remember = (values) =>
    page.isConnected && history.replaceState(null, "", `#/runs/${run.run_id}/${tab}?${new URLSearchParams(values)}`);
  await TABS[tab][1](body, run, Object.fromEntries(choices), remember).catch((error) => fill(body, el("p.error", error.message)));
}

async function route() {
  const [path, choices] = location.hash.split("?");
  const [, kind, name, tab] = path.split("/");
  const page = el("div");
  forget(main);
  fill(main, page);
  document.title = "heatsweep";
  try {
    if (kind === "runs" && /^[^.]/.test(name ?? "")) await runPage(page, name, tab, new URLSearchParams(choices));
    else await home(page, (await session).role === "write");
  } catch (error) {
    fill(page, el("p.error", error.message));
  }
}

session.then(({ signed_in }) => (document.querySelector("#signout").hidden = !signed_in));
addEventListener("hashchange", route);
route();
