// The enriched terms. Choosing one lists its hits.

const termTable = new Table(byId("terms"), 10);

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

byId("term").addEventListener("click", () => chooseTerm(null));

byId("enriched").addEventListener("change", () => {
  termTable.page = 0;
  drawTerms();
});
