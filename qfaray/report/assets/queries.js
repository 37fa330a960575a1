// The queries of an analysis: their verdicts, and the choice of whose report is shown.

const queryTable = new Table(byId("query-table"), 20);

const queryButton = (name) => linkButton(`query ${name}`, name, () => visitQuery(name));

function drawFront({ title, queries, rule, profiles }) {
  document.title = `${title} · qfaray`;
  byId("run").textContent = title;
  Object.assign(front, { queries, profiles });
  byId("queries").hidden = false;
  const counts = ["suppressor", "enhancer", "mixed"].map((key) => ({
    ...numberColumn(key, DIRECTIONS[key].name, fixed),
    style: "number spare",
  }));
  const name = (row) => (row.level === "failed" ? row.name : queryButton(row.name));
  const verdict = ({ level, headline, details }) => [
    html("span", { class: `level ${level}` }, headline),
    level === "failed" ? `: ${details.join(" ")}` : null,
  ];
  queryTable.show(
    [
      { key: "name", title: "Query", style: "name", show: name },
      { key: "headline", title: "Verdict", style: "prose", show: verdict },
      numberColumn("hits", "Hits", fixed),
      ...counts,
    ],
    queries,
  );

  byId("heat-rule").textContent = rule;
  drawProfiles(profiles);
}

let switching = Promise.resolve();

/** Show one query's report, once any that is loading has finished. */
function showQuery(name, orf) {
  const number = front.queries.findIndex(
    (query) => query.name === name && query.level !== "failed",
  );
  switching = switching
    .then(async () => {
      if (number < 0) return;
      currentQuery = byId("query").value = number;
      Object.assign(results, { orf: orf ?? results.orf, gene: null, term: null });
      for (const figure of byId("checks").querySelectorAll("figure"))
        delete figure.dataset.revision;
      shownRevision = null;
      overview = await loadJson("api/overview");
      drawOverview();
      await loadContent(overview);
      document.body.dataset.query = name;
    })
    .catch(showProblem);
  return switching;
}

async function visitQuery(name, orf) {
  await showQuery(name, orf);
  remember(orf);
  byId(orf ? "results" : "chooser").scrollIntoView();
}

async function openQueries() {
  drawFront(await loadJson("front"));
  const usable = front.queries.filter((query) => query.level !== "failed");
  const option = (query) => html("option", { value: front.queries.indexOf(query) }, query.name);
  byId("query").replaceChildren(...usable.map(option));
  byId("query").addEventListener("change", ({ target }) =>
    visitQuery(front.queries[target.value].name),
  );
  byId("chooser").hidden = !usable.length;
  const first = usable.find(({ name }) => name === inAddress("query")) ?? usable[0];
  if (first) await showQuery(first.name, inAddress("orf") ?? front.gene.orf);
  else document.body.dataset.revision = "none";
}
