// Runs with their progress, the queue, the schedules, and submitting a study.

import { ask, keepFresh, latestOnly, request } from "./api.js";
import { badge, card, el, errorBox, field, fill, moment, note, progress, refill, select, table } from "./dom.js";

const runLink = (id, text = id) => id && el("a", { href: `#/runs/${id}` }, text);

export async function home(page, mayWrite) {
  const trouble = errorBox();
  const refused = errorBox();
  const cancel = (job) => latestOnly(() => request(`v1/jobs/${job.job_id}`, { method: "DELETE" }), refused);
  const runs = list("Runs", "runs", "This store holds no run yet.", (run) => ({
    study: runLink(run.run_id, run.name || run.run_id),
    kind: run.kind,
    state: badge(run.state),
    progress: progress(run),
    started: moment(run.started),
    run: run.run_id,
  }));
  const jobs = list("Submitted studies", "jobs?limit=20", null, (job) => ({
    study: job.name,
    state: badge(job.state),
    submitted: moment(job.submitted),
    run: runLink(job.run_id),
    error: job.error,
    "": mayWrite && !job.ended ? el("button.quiet", { onclick: cancel(job) }, "Cancel") : null,
  }));
  const schedules = list("Schedules", "schedules", null, (schedule) => ({
    schedule: schedule.name,
    when: schedule.cron && `${schedule.cron} (${schedule.timezone})`,
    next: moment(schedule.next),
    "last pass": moment(schedule.last_pass),
    state: schedule.state && badge(schedule.state),
    "last good run": runLink(schedule.last_run),
    error: schedule.last_error,
  }));
  const lists = [runs, jobs, schedules];
  const update = latestOnly(() => Promise.all(lists.map((own) => own.update())), trouble);
  fill(page, el(".stack", trouble, refused, lists.map((own) => own.node), mayWrite && submitting(update)));
  await update();
  keepFresh(page, update);
}

/** A card that is drawn anew when its rows have changed. Without `whenEmpty`, it hides while it has none. */
function list(title, path, whenEmpty, toRow) {
  const node = Object.assign(card(title), { hidden: true });
  const order = {};
  let shown;
  const update = async () => {
    const items = await ask(path);
    if (shown === (shown = JSON.stringify(items))) return;
    node.hidden = !items.length && !whenEmpty;
    refill(node, el("h2", title), items.length ? table(items.map(toRow), { order }) : note(whenEmpty));
  };
  return { node, update };
}

function submitting(onQueued) {
  const trouble = errorBox();
  const which = el("span");
  const button = el("button", { disabled: true }, "Run");
  let files = [];
  let study;
  const pathOf = (file) => file.webkitRelativePath || file.name;
  const onchange = (event) => {
    files = [...event.target.files].filter((file) => !/(^|\/)(\.|heatsweep-store\/)/.test(pathOf(file)));
    const studies = files.filter((file) => /\.ya?ml$/i.test(file.name));
    study = studies.find((file) => file.name === "study.yaml") ?? studies[0];
    const choice = select(studies.map((file) => [file, pathOf(file)]), study, (file) => (study = file));
    fill(which, studies.length > 1 && field("Study", choice));
    trouble.textContent = study ? "" : "None of these is a study file (.yaml).";
    button.disabled = !study;
  };
  const changes = el("input", { type: "text", size: 36, placeholder: "tariff.buy.hth=15 ct/kWh; name=trial" });
  button.onclick = latestOnly(async () => {
    const body = new FormData();
    body.append("study", study, study.name);
    for (const file of files.filter((other) => other !== study)) {
      body.append("files", file, "file");
      body.append("names", relative(pathOf(file), pathOf(study)));
    }
    for (const change of changes.value.split(";")) if (change.trim()) body.append("set", change.trim());
    Object.assign(button, { disabled: true, textContent: "Checking…" });
    await ask("jobs", body).finally(() => Object.assign(button, { disabled: false, textContent: "Run" }));
    onQueued();
  }, trouble);
  return card(
    "Submit a study",
    el(
      ".row.fields",
      field("The study with its files", el("input", { type: "file", multiple: true, onchange })),
      field("or their folder", el("input", { type: "file", webkitdirectory: true, onchange })),
      which,
      field("Other values (optional)", changes),
      button,
    ),
    trouble,
  );
}

/** The path of a file as the study would write it. */
function relative(file, study) {
  const [parts, folder] = [file.split("/"), study.split("/").slice(0, -1)];
  while (folder.length && folder[0] === parts[0]) [parts, folder].forEach((own) => own.shift());
  return [...folder.map(() => ".."), ...parts].join("/");
}
