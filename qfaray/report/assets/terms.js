// The enriched terms. Choosing one lists its hits.

const termTable = new Table(byId("terms"), 10, (rows) =>
  rows.filter((row, index) => index < 10 || row.q_value < 0.05),
);
const testedTerms = () =>
  results.enrichment?.rows.filter((row) => row.type === (byId("enriched").value || "all")) ?? [];
const chosenTerm = () => testedTerms().find((row) => row.term === choices.term);

function drawTerms() {
  const [{ terms }, rows] = [results.enrichment, testedTerms()];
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

async function chooseTerm({ term }) {
  await navigate({ ...UNFILTERED, term });
  reveal(byId("plots"));
}

byId("term").addEventListener("click", async () => {
  await navigate(UNFILTERED);
  byId("search").focus();
});
