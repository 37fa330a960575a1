// Several queries together: the heat map of their profiles, and one gene's profile.

// `columns` has every query in its given order. One without results has only its name.
// `conditions` are those that are not contrasts.
const front = { profiles: null, columns: [], genes: [], hits: [], gene: null, finder: null };
const HEAT_ROWS = 30;
const MOST_BESIDE = 24; // With more queries, the heat map and the profile each take the whole width.

function drawProfiles(profiles) {
  byId("profiles").hidden = !profiles;
  front.profiles = profiles;
  if (!profiles) return;
  const { orf, gene, aliases, hits, columns, reach, label, rule } = profiles;
  front.columns = listing.queries.map(
    ({ name }) => columns.find((own) => own.name === name) ?? { name },
  );
  front.conditions = front.columns.filter(({ name }) => !verdicts.get(name)?.contrast);
  byId("profiles").classList.toggle("many", columns.length > MOST_BESIDE);
  front.genes = orf.map((name, index) => ({
    orf: name,
    gene: gene[index],
    index,
    rank: Infinity,
    pattern: patternOf(index),
  }));
  front.finder = new GeneFinder(front.genes, aliases);
  front.hits = hits.map((index) => front.genes[index]);
  for (const column of columns) rankHits(column);
  const earlier = front.genes.find((row) => row.orf === front.gene?.orf);
  front.gene = earlier ?? strongest(front.hits)[0] ?? front.genes[0];
  front.drawnFor = null;
  const linked = columns.some(({ mark }) => mark.includes("linked")) ? ["linked"] : [];
  const grey = html("span", { class: "swatch" });
  grey.style.background = diverging(null);
  byId("heat-key").replaceChildren(
    colourKey(`× ${fixed(2 ** -reach, 2)}`, `× ${fixed(2 ** reach, 1)}`),
    html("span", {}, label),
    ...[...DIRECTIONS, ...linked].map((mark) =>
      html("span", {}, `${MARKINGS[mark].sign} ${capitalised(MARKINGS[mark].call)}`),
    ),
    html("span", {}, grey, "Not screened"),
  );
  byId("heat-rule").textContent = rule;
  drawPatterns();
  showProfiles();
}

/** Follow the reader's choices. The heat map may be large, so it is redrawn only if it changes. */
function showProfiles() {
  if (!front.profiles) return;
  const filters = JSON.stringify([choices["profile-search"], choices["heat-count"], choices.pattern]);
  if (filters !== front.drawnFor) drawHeatMap();
  front.drawnFor = filters;
  const row = choices.orf ? front.finder.lookUp(choices.orf).rows[0] : front.gene;
  byId("heat").querySelector(".selected")?.classList.remove("selected");
  byId("heat").querySelector("tbody").rows[front.shown.indexOf(row)]?.classList.add("selected");
  if (row) return drawProfile(row);
  byId("profile-title").textContent = `${choices.orf} was not screened in any query with results`;
  for (const id of ["profile-chart", "profile-facts"]) byId(id).replaceChildren();
}

/** Each query and direction is ranked apart, so that none fills the list of the strongest. */
function rankHits({ mark, effect, probability }) {
  const size = ({ index }) => probability[index] * Math.abs(effect[index]);
  for (const kind of DIRECTIONS) {
    const own = front.hits.filter(({ index }) => mark[index] === kind);
    own.sort((a, b) => size(b) - size(a));
    const step = kind === "mixed" ? 4 : 1;
    own.forEach(
      (row, at) => (row.rank = Math.min(row.rank, step * (at + 1) - Math.min(size(row), 9) / 10)),
    );
  }
}

const strongest = (genes) => [...genes].sort((a, b) => a.rank - b.rank || 0);

/** The genes searched for or else the strongest hits, always in their clustered order. */
function heatRows(pattern) {
  const typed = (choices["profile-search"] ?? "").trim();
  const { found, exact, note } = front.finder.search(typed);
  const candidates = typed ? found : front.hits.filter((row) => !pattern || row.pattern === pattern);
  const most = choices["heat-count"] === "all" ? Infinity : Number(choices["heat-count"]) || HEAT_ROWS;
  const shown = new Set([...exact, ...strongest(candidates).slice(0, most)]);
  const rows = [...new Set([...front.hits, ...candidates])].filter((row) => shown.has(row));
  const whole = typed ? "found" : pattern ? "with this pattern" : "that are a hit anywhere";
  const part = rows.length < candidates.length ? `The strongest ${fixed(rows.length)} of ` : "";
  return { rows, exact, note: `${part}${counted(candidates.length, "gene")} ${whole}. ${note}` };
}

function drawHeatMap() {
  const { columns, reach } = front.profiles;
  const chosen = front.hits.find((row) => row.pattern === choices.pattern);
  const pattern = choices["profile-search"] ? null : chosen?.pattern;
  const { rows, exact, note } = heatRows(pattern);
  const cell = (row, column) => {
    const value = column.effect[row.index];
    const node = html("td", {
      onpointermove: (event) => showTooltip(`${geneName(row)}\n${profileFact(row, column)}`, event),
      onpointerleave: () => showTooltip(null),
    });
    node.textContent = MARKINGS[column.mark[row.index]]?.sign ?? "";
    node.style.background = diverging(value == null ? null : value / reach);
    node.classList.toggle("dark", Math.abs(value) > 0.65 * reach);
    return node;
  };
  const line = (row) =>
    html(
      "tr",
      { onclick: () => navigate({ orf: row.orf }) },
      html("th", { scope: "row" }, linkButton(row.orf, row.gene)),
      columns.map((column) => cell(row, column)),
    );
  const headings = columns.map(({ name }) => html("th", { scope: "col" }, html("span", {}, name)));
  const nameWidth = Math.min(150, Math.max(84, ...rows.slice(0, 500).map(({ gene }) => 9 * gene.length)));
  const corner = html("td");
  corner.style.width = `${nameWidth}px`;
  const upright = columns.length > 5 ? "upright" : null;
  const head = html("thead", { class: upright }, html("tr", {}, corner, headings));
  const table = html("table", {}, head, html("tbody", {}, rows.map(line)));
  table.style.minWidth = `${nameWidth + 10 * columns.length}px`;
  keepingFocus(byId("heat"), () => byId("heat").replaceChildren(table));
  byId("heat-note").textContent = note;
  byId("pattern").hidden = !pattern;
  byId("pattern").textContent = pattern ? `${patternName(pattern)} ×` : "";
  Object.assign(front, { shown: rows, first: exact[0] ?? rows[0] });
}

function profileFact({ index }, { name, effect, probability, mark, difference }) {
  if (!mark) return `${name}: no results`;
  if (mark[index] == null) return `${name}: not screened`;
  const { call } = MARKINGS[mark[index]];
  const fact = `${name}: ${call}, ${timesExpected(effect[index])}, probability ${fixed(probability[index], 2)}`;
  if (difference?.[index] == null) return fact;
  return `${fact}; differs from ${front.profiles.strongest[index]} with probability ${fixed(difference[index], 2)}`;
}

/** One gene in each query, in the order in which the queries were given. */
function drawProfile(row) {
  const [{ index }, { columns }] = [row, front];
  const ends = columns.flatMap((own) => [own.effect_low?.[index], own.effect_high?.[index]]);
  const [x, y] = [[-0.5, columns.length - 0.5], extent([-0.5, 0.5, ...ends], 0.08)];
  const container = byId("profile-chart");
  const room = (container.clientWidth - 70) / columns.length;
  const numbered = columns.some(({ name }) => 7 * name.length > room);
  const xTicks = columns
    .map(({ name }, at) => [at, numbered ? `${at + 1}` : name])
    .filter(([at]) => at % Math.ceil(24 / Math.max(room, 1)) === 0);
  const axes = { x, y, xTicks, yTicks: ratioTicks(y), xLabel: "Query", yLabel: "Effect" };
  const view = chart(container, { ...axes, height: 280 });
  view.line("dashed equal", x, [0, 0]);
  columns.forEach(({ effect, effect_low, effect_high, mark }, at) => {
    if (mark?.[index] == null) return;
    view.line(mark[index], [at, at], [effect_low[index], effect_high[index]]);
    view.marks(`mark ${mark[index]}`, [at], [effect[index]], Math.min(5, room / 3), MARKINGS[mark[index]].shape);
  });
  byId("profile-title").replaceChildren(geneName(row), " ", html("small", {}, "with 95% intervals"));
  const fact = (column, at) => {
    const see = linkButton(column.name, "See", () => visitQuery(column.name, row.orf));
    return html("li", { value: at + 1 }, profileFact(row, column), " ", column.mark?.[index] == null ? null : see);
  };
  const list = byId("profile-facts");
  // A long list begins with the queries in which the gene is a hit.
  const last = (at) => columns.length > MOST_BESIDE && !DIRECTIONS.includes(columns[at].mark?.[index]);
  const facts = [...columns.keys()].sort((a, b) => last(a) - last(b)).map((at) => fact(columns[at], at));
  keepingFocus(list, () => list.replaceChildren(...facts));
}

byId("profile-search").addEventListener("keydown", (event) => {
  if (event.key === "Enter" && front.first) navigate({ orf: front.first.orf });
});
