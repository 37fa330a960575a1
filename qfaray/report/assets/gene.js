// One gene: its growth curves or, in an IHM run, the fitnesses of its cultures.

const capitalised = (text) => text[0].toUpperCase() + text.slice(1);

function logistic(time, { K, r }, P) {
  const decay = Math.exp(-r * time);
  return (K * P) / (P * (1 - decay) + K * decay);
}

/** `row` is the gene's row of the table, and `plot` the fitness plot beside it. */
function drawGene(gene, row, plot) {
  byId("gene-title").textContent = geneName(gene);
  const key = gene.screens[0].time
    ? drawCurves(gene.screens)
    : drawCultures(gene.screens, row, plot);
  const screens = gene.screens.map(({ condition, cultures }) =>
    keyEntry(
      `${capitalised(condition)} (${counted(cultures.length, "culture")})`,
      condition,
      "circle",
    ),
  );
  byId("gene-key").replaceChildren(...screens, ...key);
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
  for (const { condition, cultures, time, P } of screens) {
    const opacity = Math.min(0.65, 2 / Math.sqrt(cultures.length));
    for (const culture of cultures) {
      const fitted = time.map((day) => logistic(day, culture, P));
      view.line(`thin ${condition}`, time, fitted).style.opacity = opacity;
      view.marks(`mark ${condition}`, culture.time, culture.density, 2).style.opacity = opacity;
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
    yLabel: plot.y_label.replace("Query", "Culture's"),
    height: chartHeight(container),
  });
  const level = (kind, index, value) => view.line(kind, [index - 0.3, index + 0.3], [value, value]);
  screens.forEach(({ condition }, index) => {
    const spread = fitnesses[index].map(
      (_, at, all) => index + 0.4 * ((at + 0.5) / all.length - 0.5),
    );
    view.marks(`mark ${condition}`, spread, fitnesses[index], 3.5);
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
  const call = { none: "not a hit", suppressor: "a suppressor", enhancer: "an enhancer" }[row.type];
  const factor = (key) => {
    const [value, low, high] = ["", "_low", "_high"].map((end) => fixed(row[key + end], 2));
    return `${value} times (95% interval ${low} to ${high})`;
  };
  const effect =
    "strength_K" in row
      ? `its growth rate is ${factor("strength_r")} and its capacity ${factor("strength_K")}`
      : `its ${measure} is ${factor("strength")}`;
  return (
    `${row.gene} is ${call}: its probability of interaction is ${fixed(row.probability, 2)}. ` +
    `In the query, ${effect} what is expected without interaction.` +
    (row.chains_disagree ? " The chains disagree on this gene, so that probability is unsure." : "")
  );
}
