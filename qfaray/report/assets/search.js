// Searching for one gene or for a pasted list. The rules follow qfaray/analysis/genes/names.py.

// What people write around a gene's name: quotes, and the signs of a deletion, as in rad9::kanMX.
const DECORATION = /^["'‘“Δ∆]+|(?:(?<=\d)D|[-_]?DELTA|::.*)?["'’”Δ∆]*$/g;

/** The names in a list such as "RAD9, EXO1". One that `isKnown` stays whole, as ARG5,6 must. */
function splitNames(text, isKnown) {
  return text.split(/[\s;]+/).flatMap((word) => {
    const [parts, names] = [word.split(","), []];
    while (parts.length) {
      let count = parts.length;
      while (count > 1 && !isKnown(parts.slice(0, count).join(","))) count -= 1;
      names.push(parts.splice(0, count).join(","));
    }
    return names.filter(Boolean);
  });
}

/** Finds rows by their `orf` or `gene`. `aliases` gives the ORFs that have each other name. */
class GeneFinder {
  constructor(rows, aliases) {
    Object.assign(this, { rows, aliases: new Map(Object.entries(aliases)), named: new Map() });
    for (const row of rows)
      for (const name of new Set(GeneFinder.names(row)))
        this.named.set(name, [...(this.named.get(name) ?? []), row]);
  }

  static names = (row) => [row.gene.toUpperCase(), row.orf.toUpperCase()];

  /** The rows that a whole name means, with a `note` if it is an alias. */
  lookUp(typed) {
    const name = typed.trim().toUpperCase();
    const bare = name.replace(DECORATION, "") || name;
    const own = this.named.get(name) ?? this.named.get(bare);
    if (own) return { bare, rows: own };
    const rows = (this.aliases.get(bare) ?? []).flatMap((orf) => this.named.get(orf.toUpperCase()));
    const genes = rows.map((row) => row.gene).join(" and of ");
    return { bare, rows, note: rows.length ? `${bare} is an alias of ${genes}.` : null };
  }

  /**
   * The rows `found`, those among them that are the `exact` match of a single name, and a `note`.
   * A single name also finds the names that contain it. A list must match exactly.
   */
  search(typed) {
    if (!typed.trim()) return { found: this.rows, exact: [], note: "" };
    const whole = this.lookUp(typed);
    const contains = (row) => GeneFinder.names(row).some((name) => name.includes(whole.bare));
    const partly = this.rows.filter(contains);
    const isKnown = (name) => this.lookUp(name).rows.length > 0;
    const single = whole.rows.length || partly.length;
    const names = single ? [whole] : splitNames(typed, isKnown).map((name) => this.lookUp(name));
    const missing = new Set(names.filter(({ rows }) => !rows.length).map(({ bare }) => bare));
    const notes = names.map(({ note }) => note);
    if (missing.size) notes.push(`No screened gene is called ${[...missing].join(", ")}.`);
    if (missing.size && partly.length) notes.push("These names contain it.");
    else if (missing.size && !this.aliases.size) notes.push(NO_ALIASES);
    const wanted = new Set(names.flatMap(({ rows }) => rows));
    const listed = this.rows.filter((row) => wanted.has(row));
    const found = [...new Set([...listed, ...partly])];
    return { found, exact: names.length === 1 ? listed : [], note: notes.filter(Boolean).join(" ") };
  }
}

const NO_ALIASES = "Aliases are found only in a report made with --gene-names SGD_features.tab.";
