// The verdict, and the loop that keeps the live page up to date.

const MODELS = {
  jhm: "joint hierarchical model (JHM)",
  shm: "separate hierarchical model (SHM)",
  ihm: "interaction hierarchical model (IHM)",
  "two-stage": "two-stage analysis (SHM, then IHM)",
};
const POLL_MILLISECONDS = 1500;

let overview = null;
let shownRevision = null;
let loading = false;

function drawOverview() {
  const { run, title, status, verdict, progress } = overview;
  document.title = `${title ?? run} · qfaray`;
  byId("run").textContent = title ?? run;
  byId("model").textContent = `· ${MODELS[status.model] ?? status.model}`;
  drawVerdict(verdict, status, progress);
  const { run: _run, model: _model, ...facts } = progress;
  showFacts(byId("progress"), facts);
  drawRecord(overview);
  for (const id of ["verdict", "diagnostics", "settings"]) byId(id).hidden = false;
}

function drawVerdict({ level, headline, details, command }, status, progress) {
  const [first, ...rest] = details;
  byId("verdict").className = level;
  byId("verdict").replaceChildren(
    html("h2", {}, headline),
    html("p", {}, first),
    rest.length
      ? html(
          "ul",
          {},
          rest.map((line) => html("li", {}, line)),
        )
      : "",
    command ? html("p", {}, "To continue it: ", html("code", {}, command)) : "",
  );
  if (isLive && status.sweeps_per_second) {
    const max = status.sweeps + status.sweeps_per_second * (status.seconds_left ?? 0);
    const bar = html("progress", { value: status.sweeps, max, "aria-label": "Progress" });
    byId("verdict").append(
      bar,
      html("small", {}, `Sweep ${fixed(status.sweeps)}, ${progress.speed}`),
    );
  }
}

/** Tables can be slow, so the overview goes on updating while they load. */
async function loadContent(latest) {
  if (loading || latest.revision === shownRevision) return;
  loading = true;
  try {
    await loadDiagnostics(latest);
    await loadResults(latest.routes);
    await loadPlates(latest.routes);
    await loadChecks(latest);
    shownRevision = document.body.dataset.revision = latest.revision;
    byId("problem").hidden = true;
  } finally {
    loading = false;
  }
}

function showProblem(error) {
  const cause = isLive && error instanceof TypeError ? "the server does not answer" : error.message;
  byId("problem").textContent = isLive
    ? `This page may be out of date: ${cause}. It keeps trying.`
    : `This report cannot be shown: ${cause}. It needs a browser from 2023 or later.`;
  byId("problem").hidden = false;
  shownRevision = null;
}

async function update() {
  try {
    const latest = await loadJson("api/overview");
    if (JSON.stringify(latest) !== JSON.stringify(overview)) {
      overview = latest;
      drawOverview();
    }
    loadContent(latest).catch(showProblem);
  } catch (error) {
    showProblem(error);
  }
  if (isLive) setTimeout(update, POLL_MILLISECONDS);
}

let drawnWidth = document.body.clientWidth;
new ResizeObserver(() => {
  if (drawnWidth === document.body.clientWidth) return;
  drawnWidth = document.body.clientWidth;
  requestAnimationFrame(() => {
    drawResults();
    drawDiagnostics();
    drawProfile();
  });
}).observe(document.body);

addEventListener("unhandledrejection", (event) => showProblem(event.reason));
byId("checks").open = !isLive;
byId("checks").addEventListener("toggle", () => overview && loadChecks(overview));
if (packets?.front) openQueries();
else update();
