// Which hits several queries share, and which are called in only some.

const patternTable = new Table(byId("patterns"), 10);
const [CALLED, UNCALLED, UNTESTED] = "10-";
const LIKELY = 0.9; // the probability above which a difference counts as shown

/** A letter for each query. A gene is untested where it is absent, linked or without results. */
function patternOf(index) {
  const letter = (mark) => (DIRECTIONS.includes(mark) ? CALLED : mark === "none" ? UNCALLED : UNTESTED);
  return front.conditions.map((column) => letter(column.mark?.[index])).join("");
}

const queriesWith = (letter, pattern) =>
  front.conditions.filter((_, at) => pattern[at] === letter).map(({ name }) => name);

/** "Only" and "all" are said of a gene that was tested in every query, and of no other. */
function patternName(pattern) {
  const [called, untested] = [CALLED, UNTESTED].map((letter) => queriesWith(letter, pattern));
  if (called.length === pattern.length) return "Shared by all";
  if (called.length > 1) return `Shared by ${someOf(called)}`;
  return `${untested.length ? "In" : "Only in"} ${called[0]}`;
}

function drawPatterns() {
  const hits = front.hits.filter(({ pattern }) => pattern.includes(CALLED));
  const groups = new Map(hits.map(({ pattern }) => [pattern, []]));
  for (const row of hits) groups.get(row.pattern).push(row);
  const opposed = ({ index }) =>
    ["suppressor", "enhancer"].every((kind) => front.conditions.some((own) => own.mark?.[index] === kind));
  const differs = ({ index, pattern }) =>
    front.conditions.every((own, at) => pattern[at] !== UNCALLED || own.difference[index] > LIKELY);
  const compared = Boolean(front.profiles.strongest);
  byId("shared").hidden = front.conditions.length < 2;
  byId("difference-note").hidden = !compared;
  const rows = [...groups].map(([pattern, genes]) => ({
    pattern,
    where: patternName(pattern),
    untested: someOf(queriesWith(UNTESTED, pattern)),
    count: genes.length,
    differ: compared && pattern.includes(UNCALLED) ? genes.filter(differs).length : null,
    opposed: genes.filter(opposed).length,
    genes: someOf(strongest(genes).map((row) => row.gene)),
  }));
  const link = (row) => linkButton(`pattern ${row.pattern}`, row.where, () => choosePattern(row.pattern));
  const untested = { key: "untested", title: "Not tested in", style: "name" };
  patternTable.show(
    [
      { key: "where", title: "Hits", style: "name", show: link },
      ...(rows.some((row) => row.untested) ? [untested] : []),
      numberColumn("count", "Genes", fixed),
      ...(compared ? [numberColumn("differ", "Shown to differ", fixed)] : []),
      { ...numberColumn("opposed", "With opposite directions", fixed), style: "number spare" },
      { key: "genes", title: "The strongest", style: "prose spare" },
    ],
    rows.sort((a, b) => b.count - a.count),
  );
}

async function choosePattern(pattern) {
  await navigate({ pattern, "profile-search": null });
  reveal(byId("profiles"));
}

byId("pattern").addEventListener("click", () => choosePattern(null));
