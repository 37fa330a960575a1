// Several queries together: the heat map of their profiles, and one gene's profile.

const front = { queries: [], profiles: null, genes: [], hits: [], gene: null, pattern: null };
const isHit = (column, index) => (column.direction[index] ?? "none") !== "none";

function drawProfiles(profiles) {
  byId("profiles").hidden = !profiles;
  if (!profiles) return;
  const { orf, gene, hits, columns, reach, label } = profiles;
  front.genes = orf.map((name, index) => ({
    orf: name,
    gene: gene[index],
    index,
    rank: Infinity,
    pattern: columns.map((own) => Number(isHit(own, index))).join(""),
  }));
  front.hits = hits.map((index) => front.genes[index]);
  for (const column of columns) rankHits(column);
  front.gene = strongest(front.hits, 1)[0] ?? front.genes[0];
  byId("heat-key").replaceChildren(
    colourKey(`× ${fixed(2 ** -reach, 2)}`, `× ${fixed(2 ** reach, 1)}`),
    `${label}. A mark is a hit.`,
  );
  drawHeatMap();
  drawPatterns();
  drawProfile();
}

/** Each query and direction is ranked apart, so that none fills the list of the strongest. */
function rankHits({ direction, strength, probability }) {
  const size = ({ index }) => probability[index] * Math.abs(strength[index]);
  for (const kind of ["suppressor", "enhancer", "mixed"]) {
    const own = front.hits.filter(({ index }) => direction[index] === kind);
    own.sort((a, b) => size(b) - size(a));
    const step = kind === "mixed" ? 4 : 1;
    own.forEach(
      (row, at) => (row.rank = Math.min(row.rank, step * (at + 1) - Math.min(size(row), 9) / 10)),
    );
  }
}

const strongest = (genes, count) => [...genes].sort((a, b) => a.rank - b.rank || 0).slice(0, count);

/** The genes searched for or else the strongest hits, always in their clustered order. */
function heatRows() {
  const typed = byId("profile-search").value;
  const { found, missing } = searchRows(front.genes, typed);
  const among = typed.trim() ? found : front.hits;
  const candidates = among.filter((row) => !front.pattern || row.pattern === front.pattern);
  const shown = new Set(strongest(candidates, Number(byId("heat-count").value) || Infinity));
  const rows = [...new Set([...front.hits, ...candidates])].filter((row) => shown.has(row));
  const whole = typed.trim()
    ? "found"
    : front.pattern
      ? "with this pattern"
      : "that are a hit anywhere";
  const part = rows.length < candidates.length ? `The strongest ${fixed(rows.length)} of ` : "";
  return {
    rows,
    note: `${part}${counted(candidates.length, "gene")} ${whole}. ${missingNote(missing)}`,
  };
}

function drawHeatMap() {
  const { columns, reach } = front.profiles;
  const { rows, note } = heatRows();
  const cell = (row, column) => {
    const [value, direction] = [column.strength[row.index], column.direction[row.index]];
    const node = html("td", {
      onpointermove: (event) => showTooltip(`${geneName(row)}\n${profileFact(row, column)}`, event),
      onpointerleave: () => showTooltip(null),
    });
    node.textContent = DIRECTIONS[direction]?.sign ?? "";
    node.style.background = diverging(value == null ? null : value / reach);
    node.classList.toggle("dark", Math.abs(value) > 0.65 * reach);
    return node;
  };
  const line = (row) =>
    html(
      "tr",
      {
        class: row === front.gene ? "selected" : null,
        onclick: (event) => chooseProfile(row, event.currentTarget),
      },
      html("th", { scope: "row" }, html("button", { type: "button" }, row.gene)),
      columns.map((column) => cell(row, column)),
    );
  const headings = columns.map(({ name }) =>
    html("th", { scope: "col", title: name }, html("span", {}, name)),
  );
  const upright = columns.length > 5 ? "upright" : null;
  const head = html("thead", { class: upright }, html("tr", {}, html("td"), headings));
  byId("heat").replaceChildren(html("table", {}, head, html("tbody", {}, rows.map(line))));
  byId("heat-note").textContent = note;
  byId("pattern").hidden = !front.pattern;
  front.shown = rows;
}

function chooseProfile(row, line) {
  front.gene = row;
  byId("heat").querySelector(".selected")?.classList.remove("selected");
  line?.classList.add("selected");
  drawProfile();
  if (currentQuery != null && results.byOrf.has(row.orf)) chooseGene(row.orf);
}

function profileFact({ index }, { name, strength, probability, direction }) {
  if (direction[index] == null) return `${name}: not screened`;
  const call = direction[index] === "none" ? "not a hit" : direction[index];
  return `${name}: ${call}, ${timesExpected(strength[index])}, probability ${fixed(probability[index], 2)}`;
}

/** One gene in each query, in the order in which the queries were given. */
function drawProfile() {
  if (!front.profiles) return;
  const { index } = front.gene;
  const { columns, label } = front.profiles;
  const own = front.queries.flatMap(({ name }) => columns.filter((one) => one.name === name));
  const y = extent([-0.5, 0.5, ...own.flatMap(({ low, high }) => [low[index], high[index]])], 0.08);
  const container = byId("profile-chart");
  const letters = Math.floor((container.clientWidth - 70) / own.length / 7);
  const numbered = own.some(({ name }) => name.length > letters);
  const xTicks = own.map(({ name }, at) => [at, numbered ? `${at + 1}` : name]);
  const x = [-0.5, own.length - 0.5];
  const axes = { x, y, xTicks, yTicks: ratioTicks(y), xLabel: "Query", yLabel: label };
  const view = chart(container, { ...axes, height: 280 });
  view.line("dashed equal", x, [0, 0]);
  own.forEach(({ strength, low, high, direction }, at) => {
    if (direction[index] == null) return;
    view.line(direction[index], [at, at], [low[index], high[index]]);
    view.marks(
      `mark ${direction[index]}`,
      [at],
      [strength[index]],
      5,
      DIRECTIONS[direction[index]].shape,
    );
  });
  byId("profile-title").replaceChildren(
    geneName(front.gene),
    " ",
    html("small", {}, "with 95% intervals"),
  );
  const fact = (column) =>
    html(
      "li",
      {},
      profileFact(front.gene, column),
      " ",
      column.direction[index] == null
        ? null
        : linkButton(null, "See", () => visitQuery(column.name, front.gene.orf)),
    );
  byId("profile-facts").replaceChildren(...own.map(fact));
}

byId("heat-count").addEventListener("change", drawHeatMap);
byId("profile-search").addEventListener("input", drawHeatMap);
byId("profile-search").addEventListener("keydown", (event) => {
  if (event.key !== "Enter") return;
  const [first] = searchRows(front.shown, event.target.value).found;
  if (first)
    chooseProfile(first, byId("heat").querySelectorAll("tbody tr")[front.shown.indexOf(first)]);
});
