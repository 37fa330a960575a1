// Searching for one gene or for a pasted list, and downloading the rows that are listed.

/** The names in a list such as "rad9, exo1". A known one stays whole, as ARG5,6 must. */
function splitNames(text, known) {
  return text.split(/[\s;]+/).flatMap((word) => {
    const [parts, names] = [word.split(","), []];
    while (parts.length) {
      let count = parts.length;
      while (count > 1 && !known.has(parts.slice(0, count).join(","))) count -= 1;
      names.push(parts.splice(0, count).join(","));
    }
    return names.filter(Boolean);
  });
}

/** One name may be part of a gene's, and exact matches come first. A list must match exactly. */
function searchRows(rows, typed) {
  const text = typed.trim().toLowerCase();
  const names = (row) => [row.gene.toLowerCase(), row.orf.toLowerCase()];
  const partly = rows.filter((row) => names(row).some((name) => name.includes(text)));
  if (partly.length || !/[\s,;]/.test(text)) {
    partly.sort((a, b) => names(b).includes(text) - names(a).includes(text));
    return { found: partly, missing: [] };
  }
  const known = new Set(rows.flatMap(names));
  const wanted = new Set(splitNames(text, known));
  return {
    found: rows.filter((row) => names(row).some((name) => wanted.has(name))),
    missing: [...wanted].filter((name) => !known.has(name)).map((name) => name.toUpperCase()),
  };
}

const missingNote = (missing) => (missing.length ? `Not screened: ${missing.join(", ")}.` : "");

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
