// The columns of the table of ORFs, and the note that explains them.

function orfColumns() {
  const names = [
    { key: "gene", title: "Gene", show: geneButton },
    { key: "orf", title: "ORF", style: "spare" },
  ];
  if (!hasHits()) {
    return [...names, ...["K", "r", "MDR", "MDP", "fitness"].map((key) => numberColumn(key, key))];
  }
  const twoPlaces = (value) => fixed(value, 2);
  const probability = (row) => `${row.chains_disagree ? "† " : ""}${twoPlaces(row.probability)}`;
  const joint = "strength_K" in results.rows[0];
  const beyond = "probability_effect" in results.rows[0];
  const type = { key: "type", title: "Type by r", show: (row) => row.type.replace("none", "–") };
  const strengths = joint
    ? [
        numberColumn("strength_r", "Strength r", twoPlaces),
        numberColumn("strength_K", "Strength K", twoPlaces),
      ]
    : [];
  return [
    ...names,
    { key: "direction", title: "Direction", show: showDirection },
    factorColumn("effect", "Effect, 95% interval"),
    ...(beyond
      ? [numberColumn("probability_effect", `Probability > ${overview.min_effect}-fold`, twoPlaces)]
      : []),
    { ...numberColumn("probability", "Probability"), show: probability },
    ...strengths,
    numberColumn("control_fitness", "Control"),
    numberColumn("query_fitness", "Query"),
    numberColumn("expected_fitness", "Expected"),
    numberColumn("expected_fdr", "Expected FDR", (value) => fixed(value, 3)),
    ...(joint ? [type] : []),
  ];
}

function showDirection({ direction, linked_to, one_culture }) {
  if (direction === "none") return linked_to ? "linked" : "–";
  const sign = html("span", { class: direction }, `${MARKINGS[direction].sign} `);
  return [sign, direction, one_culture ? " ¹" : null];
}

const ONE_CULTURE = "¹ The hit rests on one replicate.";

function effectNote() {
  const what = "strength_K" in results.rows[0] ? "area under the growth curve" : results.plots[0].measure;
  return `Effect is the ${what} in the query, as a multiple of what is expected without interaction, measured against ${overview.against}.`;
}

function orfsNote() {
  if (!hasHits()) return "K is a scaled density and r is per day. Fitness is MDR × MDP.";
  return [
    overview.rule,
    "strength_K" in results.rows[0] &&
      "The strengths are the same ratio for r and for K. Direction compares the whole growth curve with the expected one, and is mixed where they cross or the data leave it open. Type is the paper's label, by growth rate alone.",
    `Control, Query and Expected give the ORF's ${results.plots[0].measure}.`,
    "Expected FDR is the share of false hits among the ORFs that rank this high.",
    results.rows.some((row) => row.linked_to) && "Linked ORFs are set aside, and have no FDR.",
    results.rows.some((row) => row.chains_disagree) && "† The chains disagree.",
    results.rows.some((row) => row.one_culture) && ONE_CULTURE,
  ]
    .filter(Boolean)
    .join(" ");
}
