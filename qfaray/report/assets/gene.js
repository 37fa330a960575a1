// One gene: its growth curves or, in an IHM or MHM run, the fitnesses of its cultures.

const hasFailed = (culture) => culture.failed > 0.5;
const place = (row) => `Chromosome ${row.chromosome}, ${fixed(row.position / 1000)} kb`;

/** `row` is the gene's row of the table, and `plot` the fitness plot beside it. */
function drawGene(gene, row, plot) {
  byId("gene-title").textContent = geneName(gene);
  const key = gene.screens[0].time
    ? drawCurves(gene.screens)
    : drawCultures(gene.screens, row, plot);
  const screens = gene.screens.map(({ condition, cultures }) =>
    keyEntry(
      `${overview.screens[condition] ?? capitalised(condition)} (${counted(cultures.length, "culture")})`,
      condition,
      "circle",
    ),
  );
  const failed = gene.screens.flatMap((screen) => screen.cultures).filter(hasFailed).length;
  if (failed) key.push(keyEntry(`Taken as failed (${failed})`, "crossed", "cross"));
  byId("gene-key").replaceChildren(...screens, ...key);
  byId("gene-facts").textContent = geneFacts(row, plot.measure);
  byId("gene-context").replaceChildren(...geneContext(row));
}

/** In place of a gene that the address names and this query lacks. */
function drawAbsentGene(name) {
  const elsewhere = front.finder?.lookUp(name).rows[0];
  const title = elsewhere ? geneName(elsewhere) : name;
  const where = listing.queries.length > 1 ? `in ${currentQuery}` : "here";
  byId("gene-title").textContent = title;
  byId("gene-chart").replaceChildren(html("p", { class: "facts" }, `${title} was not screened ${where}.`));
  for (const id of ["gene-key", "gene-facts", "gene-context"]) byId(id).replaceChildren();
}

function drawCurves(screens) {
  const container = byId("gene-chart");
  const densities = screens.flatMap((screen) => [
    ...screen.cultures.flatMap((culture) => culture.density),
    ...screen.median,
    ...(screen.expected ?? []),
  ]);
  const view = chart(container, {
    x: extent(
      screens.flatMap((screen) => screen.time),
      0.015,
    ),
    y: extent([0, ...densities]),
    xLabel: "Time since inoculation (days)",
    yLabel: "Cell density (scaled)",
    height: chartHeight(container),
  });
  for (const { condition, cultures, time } of screens) {
    const opacity = Math.min(0.65, 2 / Math.sqrt(cultures.length));
    for (const culture of cultures) {
      const fitted = time.map((day) => logistic(day, culture));
      const [line, mark, shape] = hasFailed(culture)
        ? ["thin dotted", "crossed", "cross"]
        : ["thin", "mark", "circle"];
      view.line(`${line} ${condition}`, time, fitted).style.opacity = opacity;
      const marks = view.marks(`${mark} ${condition}`, culture.time, culture.density, 2, shape);
      marks.style.opacity = hasFailed(culture) ? 1 : opacity;
    }
  }
  for (const { condition, time, low, median, high, expected } of screens) {
    view.band(condition, time, low, high);
    view.line("halo", time, median);
    view.line(`thick ${condition}`, time, median);
    if (expected) view.line("thick dashed expected", time, expected);
  }
  const key = [keyEntry("Culture's fit", "thin"), keyEntry("ORF's fit, with 95% band", "thick")];
  return screens.some((screen) => screen.expected) ? [...key, expectedEntry()] : key;
}

function drawCultures(screens, row, plot) {
  const container = byId("gene-chart");
  const fitnesses = screens.map((screen) => screen.cultures.map((culture) => culture.fitness));
  const view = chart(container, {
    x: [-0.5, 1.5],
    y: extent([0, row.expected_fitness, ...fitnesses.flat()]),
    xTicks: screens.map((screen, index) => [index, capitalised(screen.condition)]),
    xLabel: "Screen",
    yLabel: `Culture's ${plot.quantity}${overview.status.model === "mhm" ? ", less plate effects" : ""}`,
    height: chartHeight(container),
  });
  const level = (kind, index, value) => view.line(kind, [index - 0.3, index + 0.3], [value, value]);
  screens.forEach(({ condition, cultures }, index) => {
    const spread = fitnesses[index].map(
      (_, at, all) => index + 0.4 * ((at + 0.5) / all.length - 0.5),
    );
    const those = (failed) =>
      cultures.map((one) => (hasFailed(one) === failed ? one.fitness : null));
    view.marks(`mark ${condition}`, spread, those(false), 3.5);
    view.marks(`crossed ${condition}`, spread, those(true), 3.5, "cross");
    level(`thick ${condition}`, index, row[`${condition}_fitness`]);
  });
  level("thick dashed expected", 1, row.expected_fitness);
  return [keyEntry("ORF's fit", "thick"), expectedEntry()];
}

function expectedEntry() {
  return keyEntry("Query expected without interaction", "thick dashed expected");
}

/** A sentence on what was found for the gene. */
function geneFacts(row, measure) {
  if (!("probability" in row)) {
    const measures = ["K", "r", "fitness"].map((name) => `${name} = ${significant(row[name])}`);
    return `${row.gene} has ${measures.join(", ")}.`;
  }
  const call = {
    none: row.linked_to ? `set aside as linked to ${row.linked_to}` : "not a hit",
    suppressor: "a suppressor, which grows better than expected",
    enhancer: "an enhancer, which grows worse than expected",
    mixed: "a hit of mixed direction, neither clearly better nor clearly worse than expected",
  }[row.direction];
  const factor = (key) => {
    const [value, low, high] = ["", "_low", "_high"].map((end) => fixed(row[key + end], 2));
    return `${value} times (95% interval ${low} to ${high})`;
  };
  const effect =
    "strength_K" in row
      ? `the area under its curve is ${factor("effect")}, its growth rate ${factor("strength_r")} and its capacity ${factor("strength_K")}`
      : `its ${measure} is ${factor("effect")}`;
  const beyond =
    row.probability_effect == null
      ? ""
      : `, and of a change of more than ${overview.min_effect}-fold ${fixed(row.probability_effect, 2)}`;
  return [
    `${row.gene} is ${call}: its probability of interaction is ${fixed(row.probability, 2)}${beyond}.`,
    `In the query, ${effect} what is expected without interaction.`,
    row.type !== row.direction &&
      "strength_K" in row &&
      `By growth rate alone, the paper's type is ${row.type}.`,
    row.one_culture && "This hit rests on one replicate.",
    row.chains_disagree && "The chains disagree on this gene, so that probability is unsure.",
  ]
    .filter(Boolean)
    .join(" ");
}

/** What SGD's table says of the gene, and a link to its page there. */
function geneContext(row) {
  const systematic = /^(Y[A-P][LR]\d{3}[WC](-[A-Z])?|Q\d{4})$/i.test(row.orf);
  const locus = row.sgd_id || (systematic && row.orf);
  if (!locus) return [];
  const href = `https://www.yeastgenome.org/locus/${encodeURIComponent(locus)}`;
  const facts = [row.description, row.position != null && place(row)].filter(Boolean);
  const link = html(
    "a",
    { href, target: "_blank", rel: "noopener noreferrer" },
    `${row.gene} at SGD`,
  );
  return [facts.map((fact) => `${fact}. `).join(""), link];
}
