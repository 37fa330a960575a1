// The verdict, the loading of a query's report, and the loop that keeps a live page up to date.

const MODELS = {
  jhm: "joint hierarchical model (JHM)",
  shm: "separate hierarchical model (SHM)",
  ihm: "interaction hierarchical model (IHM)",
  mhm: "multi-condition hierarchical model (MHM)",
  "two-stage": "two-stage analysis (SHM, then IHM)",
};
const POLL_MILLISECONDS = 1500;

let overview = null;
let shownRevision = null;
let loads = Promise.resolve(); // Loads of a report take turns, so that two never mix.
let refreshing = false;

function drawTitle(title) {
  document.title = `${title} · qfaray`;
  byId("run").textContent = title;
}

function drawOverview() {
  const { run, title, status, verdict, progress } = overview;
  drawTitle(listing.title ?? title ?? run);
  byId("model").textContent = `· ${MODELS[status.model] ?? status.model}`;
  drawVerdict(verdict, status, progress);
  const { run: _run, model: _model, acceptance: _rates, ...facts } = progress;
  showFacts(byId("progress"), facts);
  const rates = Object.entries(status.acceptance).map(([move, rate]) => [move, `${fixed(100 * rate, 1)}%`]);
  showFacts(byId("acceptance"), Object.fromEntries(rates));
  byId("moves").hidden = !rates.length;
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
    const filled = status.seconds_left === null ? {} : { value: status.sweeps, max };
    const bar = html("progress", { ...filled, "aria-label": "Progress" });
    byId("verdict").append(
      bar,
      html("small", {}, `Sweep ${fixed(status.sweeps)}, ${progress.speed}`),
    );
  }
}

async function loadOverview() {
  const query = currentQuery;
  const latest = await loadJson("api/overview");
  if (query !== currentQuery || JSON.stringify(latest) === JSON.stringify(overview)) return;
  overview = latest;
  drawOverview();
}

/** Bring the chosen query's report up to date, once any earlier load has ended. */
function loadReport() {
  const loaded = loads.then(async () => {
    if (chosenQuery() !== currentQuery) {
      currentQuery = chosenQuery();
      overview = shownRevision = results.rows = results.row = results.gene = null;
      for (const figure of document.querySelectorAll("figure")) delete figure.dataset.revision;
    }
    byId("report").hidden = currentQuery == null;
    if (currentQuery == null) return;
    await loadOverview();
    const latest = overview;
    if (latest.revision === shownRevision) return;
    await loadDiagnostics(latest);
    await loadResults(latest.routes);
    await loadPlates(latest.routes);
    await loadChecks(latest);
    shownRevision = latest.revision;
    document.body.dataset.query = currentQuery;
  });
  loads = loaded.catch(() => {});
  return loaded;
}

/** Make the page agree with the address. */
async function showChoices() {
  showControls();
  drawChooser();
  showProfiles();
  drawDoses();
  await (chosenQuery() === currentQuery && results.rows ? showResults() : loadReport());
}

/** Load whatever has changed. The first time, that is everything, and the reader's place. */
async function refresh() {
  refreshing = true;
  try {
    await loadProfiles();
    await loadReport();
    await loadDoses();
    if (!placeRestored) restorePlace(history.state);
    document.body.dataset.revision = shownRevision ?? "none";
    byId("problem").hidden = true;
  } finally {
    refreshing = false;
  }
}

function showProblem(error) {
  const cause = isLive && error instanceof TypeError ? "the server does not answer" : error.message;
  const ended =
    error instanceof TypeError && listing.title ? " A finished analysis has its report.html." : "";
  byId("problem").textContent = isLive
    ? `This page may be out of date: ${cause}. It keeps trying.${ended}`
    : `This report cannot be shown: ${cause}. It needs a browser from 2023 or later.`;
  byId("problem").hidden = false;
  shownRevision = null;
}

/** Tables can be slow, so the states and the verdict go on updating while they load. */
async function update() {
  try {
    await loadListing();
    if (!refreshing) refresh().catch(showProblem);
    else if (overview) await loadOverview();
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
    showProfiles();
    drawDoses();
  });
}).observe(document.body);

addEventListener("unhandledrejection", (event) => showProblem(event.reason));
byId("checks").open = !isLive;
byId("checks").addEventListener("toggle", () => overview && loadChecks(overview));
showControls();
update();
