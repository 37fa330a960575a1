// The largest suppressors and the largest enhancers, with which the results open.

const LARGEST = 8;

function drawLargest() {
  byId("largest").hidden = !hasHits();
  if (!hasHits()) return;
  for (const [direction, sign] of Object.entries({ suppressor: -1, enhancer: 1 })) {
    const rows = results.rows.filter((row) => row.direction === direction);
    rows.sort((a, b) => sign * (a.effect - b.effect));
    const listAll = async () => {
      const sort = `${sign < 0 ? "-" : ""}effect`;
      await navigate({ ...UNFILTERED, kind: direction, "orfs-sort": sort });
      reveal(byId("filters"));
    };
    const line = (row) =>
      html(
        "tr",
        { class: row === results.row ? "selected" : null },
        html("td", { class: "name" }, geneButton(row), row.one_culture ? " ¹" : null),
        html("td", { class: "number" }, factorColumn("effect").show(row)),
        html("td", { class: "number" }, fixed(row.probability_effect ?? row.probability, 2)),
      );
    const headings = ["Gene", "Effect, 95% interval", "Probability"].map((title, index) =>
      html("th", { scope: "col", class: index ? "number" : null }, title),
    );
    const head = html("thead", {}, html("tr", {}, headings));
    const table = html("table", {}, head, html("tbody", {}, rows.slice(0, LARGEST).map(line)));
    const more = rows.length > LARGEST ? linkButton("all", `List all ${fixed(rows.length)}`, listAll) : null;
    const mark = html("span", { class: direction }, `${MARKINGS[direction].sign} `);
    const title = html("div", { class: "bar" }, html("h3", {}, mark, `Largest ${direction}s`), more);
    const container = byId(`largest-${direction}s`);
    const none = html("p", { class: "note" }, "There are none.");
    keepingFocus(container, () => container.replaceChildren(title, rows.length ? table : none));
  }
  const alone = byId("largest").querySelector(".pair").textContent.includes("¹");
  byId("largest-note").textContent = `${effectNote()}${alone ? ` ${ONE_CULTURE}` : ""}`;
}
