// The plot, the gene, the table of ORFs and the enriched terms, which follow the reader's choices.

// `row` is the chosen gene's row of the table, and `gene` its data.
const results = { rows: null, byOrf: new Map(), plots: [], row: null, gene: null };
const UNFILTERED = { search: null, kind: null, term: null, "orfs-page": null };
const PRINTED_ROWS = 200; // A longer list is printed without the ORFs that are not hits.
const orfTable = new Table(byId("orfs"), 15, (rows) => {
  const hits = rows.filter(isCalled);
  return rows.length <= PRINTED_ROWS ? rows : hits.length ? hits : rows.slice(0, PRINTED_ROWS);
});
const hasHits = () => "probability" in results.rows[0];
const isCalled = (row) => row.type && row.type !== "none";
const geneButton = (row) => linkButton(`orf ${row.orf}`, row.gene, () => visitGene(row.orf));

async function loadResults(routes) {
  byId("results").hidden = !routes.includes("api/points");
  byId("enrichment").hidden = !routes.includes("api/enrichment");
  await loadChromosomes(routes);
  if (byId("results").hidden) return void (results.rows = null);
  byId("workbook").hidden = byId("download").hidden = !routes.some((route) => route.endsWith(".csv"));
  byId("abridged").hidden = !byId("download").hidden;
  const table = routes.includes("api/hits") ? "hits" : "fitness";
  const { rows, aliases } = await loadJson(`api/${table}`);
  const { plots } = await loadJson("api/points");
  const enrichment = byId("enrichment").hidden ? null : await loadJson("api/enrichment");
  const byOrf = new Map(rows.map((row) => [row.orf, row]));
  const finder = new GeneFinder(rows, aliases);
  // Until the reader chooses, one gene stays on show, however a live page's ranking changes.
  const first = [results.first, front.gene?.orf, rows[0].orf].find((orf) => byOrf.has(orf));
  Object.assign(results, { table, rows, plots, enrichment, byOrf, finder, first });
  await showResults();
}

/** Draw the results for the present choices, once the chosen gene's data have been loaded. */
async function showResults() {
  if (!results.rows) return;
  const name = choices.orf ?? results.first;
  const row = results.byOrf.get(name) ?? results.finder.lookUp(name).rows[0] ?? null;
  if (row !== results.row) {
    const gene = row && (await loadGene(row.orf));
    const overtaken = name !== (choices.orf ?? results.first) || (row && !results.rows?.includes(row));
    if (overtaken) return;
    Object.assign(results, { row, gene });
  }
  drawResults();
}

async function visitGene(orf) {
  await navigate({ orf });
  reveal(byId("gene"), "nearest");
}

function drawResults() {
  if (!results.rows) return;
  const { rows, plots, row, gene } = results;
  const orfs = counted(rows.length, "ORF");
  const hits = counted(rows.filter(isCalled).length, "hit");
  byId("count").textContent = hasHits() ? `${hits} among ${orfs}` : orfs;
  byId("points-title").replaceChildren(
    hasHits() ? "Fitness plot " : "Growth parameters ",
    html("small", {}, "click a point"),
  );
  const measures = plots.map(({ measure }) => measure);
  drawSwitch(byId("measures"), "measure", measures);
  drawSwitch(byId("values"), "values", hasHits() ? ["fitted", "measured"] : []);
  byId("kind").hidden = !hasHits();
  drawLargest();
  if (gene) drawGene(gene, row, plots[0]);
  else drawAbsentGene(choices.orf ?? "");
  drawOrfs();
  drawChromosomes();
  if (results.enrichment) drawTerms();
}

/** A button for each of the `options` of a choice. The first is the default. */
function drawSwitch(container, name, options) {
  const chosen = options.includes(choices[name]) ? choices[name] : options[0];
  const button = (option, index) => {
    const onclick = () => navigate({ [name]: index ? option : null });
    return fill(linkButton(option, option, onclick), { "aria-pressed": option === chosen }, []);
  };
  const buttons = options.length > 1 ? options.map(button) : [];
  keepingFocus(container, () => container.replaceChildren(...buttons));
}

/** The table of the ORFs that pass the filters, and the plot with those searched for ringed. */
function drawOrfs() {
  const { search = "" } = choices;
  const [kind, term] = [hasHits() && byId("kind").value, chosenTerm()];
  const { found, exact, note } = results.finder.search(search);
  const passes = (row) =>
    (!kind || (kind === "all" ? isCalled(row) : row.direction === kind)) &&
    (!term || term.orfs.includes(row.orf));
  const rows = found.filter(passes);
  const hidden = search.trim() ? found.filter((row) => !passes(row)).map((row) => row.gene) : [];
  const showHidden = async () => {
    await navigate({ ...UNFILTERED, search });
    byId("search").focus();
  };
  const unfilter = linkButton("unfilter", "Remove the filter", showHidden);
  const hiding = hidden.length ? [` The filter hides ${someOf(hidden)}. `, unfilter] : [];
  byId("missing").replaceChildren(...[note, ...hiding].filter(Boolean));
  results.exact = exact;
  byId("download").textContent = `${counted(rows.length, "row")} as CSV`;
  orfTable.show(orfColumns(), rows, (row) => row === results.row);
  byId("term").hidden = !term;
  byId("term").textContent = term ? `${term.name} ×` : "";
  const filters = [search, kind && byId("kind").selectedOptions[0].text, term?.name].filter(Boolean);
  byId("printed-filters").textContent = filters.length ? `Listed: ${filters.join("; ")}.` : "";
  byId("orfs-note").textContent = orfsNote();
  drawPoints(chosenPlot(), {
    selected: results.row?.orf,
    ringed: new Set(term || (search && rows.length <= 500) ? rows.map((row) => row.orf) : []),
    describe: describePoint,
    choose: visitGene,
  });
}

function chosenPlot() {
  const plot = results.plots.find(({ measure }) => measure === choices.measure) ?? results.plots[0];
  if (choices.values !== "measured" || !hasHits()) return plot;
  const [x_label, y_label] = plot.measured_labels;
  const rows = plot.rows.map((row) => ({ ...row, x: row.measured_x, y: row.measured_y }));
  return { ...plot, x_label, y_label, rows };
}

function describePoint(point) {
  const [x, y] = [point.x, point.y].map(significant);
  if (!hasHits()) return `${geneName(point)}\nK ${x}, r ${y}`;
  const { probability, effect } = results.byOrf.get(point.orf);
  const call = `${capitalised(MARKINGS[point.mark].call)}, probability ${fixed(probability, 2)}`;
  return `${geneName(point)}\n${call}\nEffect ${fixed(effect, 2)}\nControl ${x}, query ${y}`;
}

// Enter opens the gene that was named or else the first row, as the table is sorted.
byId("search").addEventListener("keydown", (event) => {
  const row = event.key === "Enter" && (results.exact[0] ?? orfTable.sorted()[0]);
  if (row) visitGene(row.orf);
});
