// The plot, the gene, the table of ORFs and the enriched terms, which follow each other's choices.

const results = {
  rows: [],
  byOrf: new Map(),
  plots: [],
  measure: 0,
  orf: null,
  gene: null,
  term: null,
};
const orfTable = new Table(byId("orfs"), 15);
const inAddress = (name) => new URLSearchParams(location.hash.slice(1)).get(name);
const hasHits = () => "probability" in results.rows[0];

async function loadResults(routes) {
  byId("results").hidden = !routes.includes("api/points");
  byId("enrichment").hidden = !routes.includes("api/enrichment");
  if (byId("results").hidden) return;
  results.table = routes.includes("api/hits") ? "hits" : "fitness";
  const { rows } = await loadJson(`api/${results.table}`);
  const { plots } = await loadJson("api/points");
  const enrichment = byId("enrichment").hidden ? null : await loadJson("api/enrichment");
  Object.assign(results, {
    rows,
    plots,
    enrichment,
    byOrf: new Map(rows.map((row) => [row.orf, row])),
  });
  await loadChromosomes(routes);
  const linked = results.orf ?? inAddress("orf");
  await chooseGene(results.byOrf.has(linked) ? linked : rows[0].orf);
}

async function chooseGene(orf) {
  results.orf = orf;
  const gene = await loadGene(orf);
  if (results.orf !== orf) return; // A later choice has overtaken this one.
  results.gene = gene;
  drawResults();
}

function remember(orf) {
  const query = currentQuery == null ? {} : { query: front.queries[currentQuery].name };
  history.replaceState(null, "", `#${new URLSearchParams({ ...query, ...(orf && { orf }) })}`);
}

/** A choice by the reader, which the address remembers. */
async function visitGene(orf) {
  remember(orf);
  await chooseGene(orf);
  byId("gene").scrollIntoView({ block: "nearest" });
}

function drawResults() {
  if (!results.gene) return;
  const { rows, plots, gene } = results;
  const hits = rows.filter((row) => row.type !== "none").length;
  const orfs = counted(rows.length, "ORF");
  byId("count").textContent = hasHits() ? `${counted(hits, "hit")} among ${orfs}` : orfs;
  byId("points-title").replaceChildren(
    hasHits() ? "Fitness plot " : "Growth parameters ",
    html("small", {}, "click a point"),
  );
  byId("measures").replaceChildren(...(plots.length > 1 ? plots.map(measureButton) : []));
  byId("kind").hidden = !hasHits();
  drawGene(gene, results.byOrf.get(gene.orf), plots[0]);
  byId("gene-facts").textContent = geneFacts(results.byOrf.get(gene.orf), plots[0].measure);
  byId("gene-context").replaceChildren(...geneContext(results.byOrf.get(gene.orf)));
  drawOrfs();
  drawChromosomes();
  if (results.enrichment) drawTerms();
}

function measureButton(plot, index) {
  const onclick = () => {
    results.measure = index;
    drawResults();
    byId("measures").children[index].focus();
  };
  const attributes = { type: "button", "aria-pressed": index === results.measure, onclick };
  return html("button", attributes, plot.measure);
}

/** The table of the ORFs that pass the filters, and the plot with those searched for ringed. */
function drawOrfs() {
  const search = byId("search").value.trim();
  const kind = byId("kind").value;
  const { term } = results;
  const { found, missing } = searchRows(results.rows, search);
  const rows = found
    .filter((row) => !kind || (kind === "all" ? row.type !== "none" : row.direction === kind))
    .filter((row) => !term || term.orfs.includes(row.orf));
  results.listed = rows;
  byId("missing").textContent = missingNote(missing);
  byId("download").textContent = `Download ${counted(rows.length, "row")} as CSV`;
  orfTable.show(orfColumns(), rows, (row) => row.orf === results.orf);
  byId("term").hidden = !term;
  byId("term").textContent = term ? `${term.name} ×` : "";
  byId("orfs-note").textContent = orfsNote();
  drawPoints(results.plots[results.measure], {
    selected: results.orf,
    ringed: new Set(term || (search && rows.length <= 500) ? rows.map((row) => row.orf) : []),
    describe: describePoint,
    choose: visitGene,
  });
}

function describePoint(point) {
  const [x, y] = [point.x, point.y].map(significant);
  if (!hasHits()) return `${geneName(point)}\nK ${x}, r ${y}`;
  const probability = fixed(results.byOrf.get(point.orf).probability, 2);
  const call = point.direction === "none" ? "Not a hit" : capitalised(point.direction);
  return `${geneName(point)}\n${call}, probability ${probability}\nControl ${x}, query ${y}`;
}

function refilter() {
  orfTable.page = 0;
  if (results.gene) drawOrfs();
}

byId("search").addEventListener("input", refilter);
byId("search").addEventListener("keydown", (event) => {
  if (event.key === "Enter" && results.listed?.length) visitGene(results.listed[0].orf);
});
addEventListener("hashchange", () => {
  const [orf, query] = ["orf", "query"].map(inAddress);
  if (query && currentQuery != null) visitQuery(query, orf);
  else if (results.byOrf.has(orf)) visitGene(orf);
});
byId("kind").addEventListener("change", refilter);
byId("download").addEventListener("click", () =>
  downloadRows(
    results.table,
    orfTable.sorted().map((row) => row.orf),
  ),
);
