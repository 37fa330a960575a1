// The queries of an analysis: their states and verdicts, and the choice of whose report is shown.

const queryTable = new Table(byId("query-table"), 16);
let verdicts = new Map(); // By name. They come with the profiles, so later than the states.
let profilesRevision = null;

const showsQueries = () => listing.queries.length !== 1 || !listing.queries[0].has_report;

/** The query that the address names, or else the first with draws, or null if it has no report. */
function chosenQuery() {
  const usable = listing.queries.filter((query) => query.has_report);
  if (choices.query) return usable.find(({ name }) => name === choices.query)?.name ?? null;
  if (!usable.some(({ name }) => name === listing.first))
    listing.first = (usable.find(({ draws }) => draws) ?? usable[0])?.name;
  return listing.first ?? null;
}

async function loadListing() {
  const latest = { ...(await loadJson("api/queries")), first: listing.first };
  if (JSON.stringify(latest) === JSON.stringify(listing)) return;
  listing = latest;
  if (listing.title) drawTitle(listing.title);
  drawQueries();
  drawChooser();
}

async function loadProfiles() {
  const { revision } = listing;
  if (!showsQueries()) return drawProfiles(null);
  if (revision === profilesRevision) return;
  const { queries, profiles } = await loadJson("api/profiles");
  verdicts = new Map(queries.map((query) => [query.name, query]));
  drawQueries();
  drawProfiles(profiles);
  profilesRevision = revision;
}

function drawQueries() {
  byId("queries").hidden = !showsQueries();
  const rows = listing.queries.map((query) => {
    const own = verdicts.get(query.name) ?? {};
    const hits = own.mixed == null ? null : own.suppressor + own.enhancer + own.mixed;
    return { ...own, ...query, hits };
  });
  const name = (row) =>
    row.has_report ? linkButton(`query ${row.name}`, row.name, () => visitQuery(row.name)) : row.name;
  const verdict = ({ level, headline, details, hits }) => [
    level && html("span", { class: `level ${level}` }, headline),
    level && level !== "wait" && hits == null ? `: ${details.join(" ")}` : null,
  ];
  const unfinished = isLive || rows.some(({ state }) => state !== "finished");
  const spare = (key, title) => ({ ...numberColumn(key, title, fixed), style: "number spare" });
  const columns = [
    { key: "name", title: "Query", style: "name", show: name },
    ...(unfinished ? [{ key: "state", title: "State", style: "state" }, spare("draws", "Draws")] : []),
    { key: "headline", title: "Verdict", style: "prose", show: verdict },
    numberColumn("hits", "Hits", fixed),
    ...DIRECTIONS.map((key) => spare(key, MARKINGS[key].name)),
    ...(rows.some((row) => row.relative) ? [{ key: "relative", title: "Related to", style: "name spare" }] : []),
  ];
  queryTable.show(columns, rows);
  byId("contrast-note").hidden = !rows.some((row) => row.contrast);
  byId("relative-note").hidden = !rows.some((row) => row.relative);
}

/** The list of queries to choose from, and a notice if the address names one that has no report. */
function drawChooser() {
  const names = listing.queries.filter((query) => query.has_report).map(({ name }) => name);
  const [select, chosen] = [byId("query"), chosenQuery()];
  if (String([...select.options].map(({ value }) => value)) !== String(names))
    select.replaceChildren(...names.map((name) => html("option", { value: name }, name)));
  select.selectedIndex = names.indexOf(chosen);
  const lost = choices.query && chosen == null;
  const known = listing.queries.some(({ name }) => name === choices.query);
  const cause = known ? `${choices.query} has no results` : `There is no query called ${choices.query}`;
  byId("no-query").textContent = lost ? `${cause}. Choose another from the list.` : "";
  byId("chooser").hidden = !lost && !(names.length && showsQueries());
}

/** Show one query's report, at a gene if one is given. */
async function visitQuery(query, orf) {
  await navigate({ query, term: null, ...(orf && { orf }) });
  reveal(byId(orf ? "plots" : "chooser"));
}

byId("query").addEventListener("change", ({ target }) => visitQuery(target.value));
