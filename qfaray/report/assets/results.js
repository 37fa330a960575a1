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
const termTable = new Table(byId("terms"), 10);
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

function orfColumns() {
  const link = (row) => linkButton(`orf ${row.orf}`, row.gene, () => visitGene(row.orf));
  const names = [
    { key: "gene", title: "Gene", show: link },
    { key: "orf", title: "ORF", style: "spare" },
  ];
  if (!hasHits()) {
    return [...names, ...["K", "r", "MDR", "MDP", "fitness"].map((key) => numberColumn(key, key))];
  }
  const twoPlaces = (value) => fixed(value, 2);
  const probability = (row) => `${row.chains_disagree ? "† " : ""}${twoPlaces(row.probability)}`;
  const direction = (row) =>
    row.direction === "none"
      ? row.linked_to
        ? "linked"
        : "–"
      : [
          html("span", { class: row.direction }, `${DIRECTIONS[row.direction].sign} `),
          row.direction,
          row.one_culture ? " ¹" : null,
        ];
  const joint = "strength_K" in results.rows[0];
  const beyond = "probability_effect" in results.rows[0];
  const type = { key: "type", title: "Type by r", show: (row) => row.type.replace("none", "–") };
  const strengths = joint
    ? [
        numberColumn("strength_r", "Strength r", twoPlaces),
        numberColumn("strength_K", "Strength K", twoPlaces),
      ]
    : [numberColumn("strength", "Strength", twoPlaces)];
  return [
    ...names,
    { key: "direction", title: "Direction", show: direction },
    ...(beyond ? [numberColumn("probability_effect", "Beyond least effect", twoPlaces)] : []),
    { ...numberColumn("probability", "Probability"), show: probability },
    ...strengths,
    numberColumn("control_fitness", "Control"),
    numberColumn("query_fitness", "Query"),
    numberColumn("expected_fitness", "Expected"),
    numberColumn("expected_fdr", "Expected FDR", (value) => fixed(value, 3)),
    ...(joint ? [type] : []),
  ];
}

function orfsNote() {
  if (!hasHits()) return "K is a scaled density and r is per day. Fitness is MDR × MDP.";
  return [
    overview.rule,
    "Strength is the factor by which the query differs from what is expected without interaction.",
    "strength_K" in results.rows[0] &&
      "Direction compares the whole growth curve with the expected one, and is mixed where they cross or the data leave it open. Type is the paper's label, by growth rate alone.",
    `Control, Query and Expected give the ORF's ${results.plots[0].measure}.`,
    "Expected FDR is the share of false hits among the ORFs that rank this high.",
    results.rows.some((row) => row.chains_disagree) && "† The chains disagree.",
    results.rows.some((row) => row.one_culture) && "¹ The hit rests on one culture.",
  ]
    .filter(Boolean)
    .join(" ");
}

function drawTerms() {
  const { terms, rows: all } = results.enrichment;
  const rows = all.filter((row) => row.type === byId("enriched").value);
  const enriched = rows.filter((row) => row.q_value < 0.05).length;
  const least = enriched && enriched === rows.length ? "At least " : "";
  byId("terms-note").textContent =
    `${least}${fixed(enriched)} of ${counted(terms, "term")} tested hold more hits than chance ` +
    "would give (hypergeometric test, q < 0.05, shaded). Click a term to see its hits in the plot.";
  const link = (row) => linkButton(`term ${row.term}`, row.name, () => chooseTerm(row));
  const columns = [
    { key: "name", title: "Term", style: "prose", show: link },
    {
      key: "term",
      title: "Identifier",
      style: "spare",
      show: (row) => (row.term === row.name ? "" : row.term),
    },
    numberColumn("q_value", "q-value"),
    numberColumn("hits", "Hits", fixed),
    numberColumn("expected", "Expected", (value) => fixed(value, 1)),
    numberColumn("size", "Screened", fixed),
  ];
  termTable.show(columns, rows, (row) => row.q_value < 0.05);
}

function chooseTerm(term) {
  results.term = term;
  byId("search").value = byId("kind").value = "";
  refilter();
  if (term) byId("results").scrollIntoView();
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
byId("term").addEventListener("click", () => chooseTerm(null));
byId("download").addEventListener("click", () =>
  downloadRows(
    results.table,
    orfTable.sorted().map((row) => row.orf),
  ),
);
byId("enriched").addEventListener("change", () => {
  termTable.page = 0;
  drawTerms();
});
