// Taking the results away: the workbook, the listed rows as CSV, and paper.

/** The lines of a table's CSV that belong to these ORFs, in their order and at full precision. */
async function downloadRows(table, orfs) {
  const text = await (await load(`files/${table}.csv`)).text();
  const [header, ...lines] = text.match(/(?:[^"\n]|"[^"]*")*\n/g);
  const firstCell = (line) => {
    const [, quoted, bare] = line.match(/^(?:"((?:[^"]|"")*)"|([^,]*))/);
    return bare ?? quoted.replaceAll('""', '"');
  };
  const byOrf = new Map(lines.map((line) => [firstCell(line), line]));
  // A name that a spreadsheet would run as a formula has an apostrophe before it.
  const chosen = orfs.map((orf) => byOrf.get(`'${orf}`) ?? byOrf.get(orf));
  const href = URL.createObjectURL(new Blob(["\ufeff", header, ...chosen], { type: "text/csv" }));
  html("a", { href, download: `${table}.csv` }).click();
}

byId("download").addEventListener("click", () =>
  downloadRows(
    results.table,
    orfTable.sorted().map((row) => row.orf),
  ),
);

byId("workbook").addEventListener("click", async () => {
  const href = await loadAddress("files/results.xlsx", "application/octet-stream");
  html("a", { href, download: "results.xlsx" }).click();
});

let foldedBeforePrinting = [];

/** Paper gets every table without pages, and every folded part open. */
function layOutForPaper(printing) {
  Table.printing = printing;
  if (printing) foldedBeforePrinting = folds.filter((fold) => !fold.open);
  for (const fold of foldedBeforePrinting) fold.open = printing;
  for (const table of Table.all) table.draw();
}

addEventListener("beforeprint", () => layOutForPaper(true));
addEventListener("afterprint", () => layOutForPaper(false));
