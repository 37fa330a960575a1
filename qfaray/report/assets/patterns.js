// Which hits several queries share, and which are specific to one.

const patternTable = new Table(byId("patterns"), 10);

function drawPatterns() {
  const { columns } = front.profiles;
  const groups = new Map();
  for (const row of front.hits)
    groups
      .set(row.pattern, groups.get(row.pattern) ?? [])
      .get(row.pattern)
      .push(row);
  const opposed = ({ index }) =>
    ["suppressor", "enhancer"].every((kind) =>
      columns.some((own) => own.direction[index] === kind),
    );
  const rows = [...groups].map(([pattern, genes]) => {
    const names = front.queries
      .map(({ name }) => name)
      .filter((name) => pattern[columns.findIndex((own) => own.name === name)] === "1");
    const shared =
      names.length === columns.length ? "Shared by all" : `Shared by ${names.join(", ")}`;
    return {
      pattern,
      where: names.length === 1 ? `Only in ${names[0]}` : shared,
      count: genes.length,
      opposed: genes.filter(opposed).length,
      genes:
        strongest(genes, 6)
          .map((row) => row.gene)
          .join(", ") + (genes.length > 6 ? ", …" : ""),
    };
  });
  const link = (row) => linkButton(`pattern ${row.pattern}`, row.where, () => choosePattern(row));
  patternTable.show(
    [
      { key: "where", title: "Hits", style: "prose", show: link },
      numberColumn("count", "Genes", fixed),
      { ...numberColumn("opposed", "With opposite directions", fixed), style: "number spare" },
      { key: "genes", title: "The strongest", style: "prose" },
    ],
    rows.sort((a, b) => b.count - a.count),
  );
}

function choosePattern(row) {
  front.pattern = row?.pattern;
  byId("pattern").textContent = `${row?.where} ×`;
  byId("profile-search").value = "";
  drawHeatMap();
  byId("profiles").scrollIntoView();
}

byId("pattern").addEventListener("click", () => choosePattern(null));
