// Series of doses: one gene's dose curves, and every strain's verdict in one series.

const doseTable = new Table(byId("dose-table"), 10, (rows) => rows.filter(isCalled));
const MOST_IN_ORDER = 8; // With more series, those in which the gene is a hit come first.
let doses = null;
let dosesRevision = null;

async function loadDoses() {
  const { revision, has_doses } = listing;
  if (revision === dosesRevision) return;
  doses = has_doses ? (await loadJson("api/doses")).series : null;
  dosesRevision = revision;
  byId("doses").hidden = !doses?.length;
  const options = (doses ?? []).map(({ name }, at) => html("option", { value: at ? name : "" }, name));
  byId("series").replaceChildren(...options);
  byId("series").hidden = options.length < 2;
  showControls();
  drawDoses();
}

function drawDoses() {
  if (!doses?.length) return;
  const series = doses.find(({ name }) => name === choices.series) ?? doses[0];
  const name = choices.orf ?? front.gene?.orf ?? series.verdicts[0]?.orf;
  const orf = (front.finder ?? results.finder)?.lookUp(name).rows[0]?.orf ?? name;
  const verdicts = doses.map((own) => own.verdicts.find((row) => row.orf === orf));
  const known = verdicts.find(Boolean);
  byId("dose-title").textContent = known ? geneName(known) : `${name} is in no series`;
  const panel = (own, at) => {
    const row = verdicts[at];
    const half = row?.half_dose == null ? "" : `; halved at ${halvingDose(row, own).flat().join("")}`;
    const facts = row ? `${MARKINGS[markOf(row)].call}, probability ${fixed(row.probability, 2)}${half}` : "not screened";
    return html("div", {}, html("p", {}, html("b", {}, own.name), html("small", {}, facts)), html("div"));
  };
  const panels = known ? doses.map(panel) : [];
  const isHit = (at) => doses.length > MOST_IN_ORDER && Boolean(verdicts[at] && isCalled(verdicts[at]));
  const order = [...panels.keys()].sort((a, b) => isHit(b) - isHit(a));
  byId("dose-charts").replaceChildren(...order.map((at) => panels[at]));
  panels.forEach(({ lastChild }, at) => drawDoseCurve(lastChild, doses[at], verdicts[at]));
  byId("dose-key").replaceChildren(
    keyEntry("This strain, with 95% intervals", "thick expected"),
    keyEntry(series.usual, "dashed equal"),
    keyEntry("Halving dose", "crossed", "cross"),
  );
  const choose = async (row) => {
    await navigate({ orf: row.orf });
    reveal(byId("doses"), "nearest");
  };
  const showHalf = (row) => (row.half_dose == null ? "–" : halvingDose(row, series));
  doseTable.show(
    [
      { key: "gene", title: "Gene", show: (row) => linkButton(row.orf, row.gene, () => choose(row)) },
      { key: "direction", title: "Direction", show: showDirection },
      factorColumn("effect", "Mean effect, 95% interval"),
      numberColumn("probability", "Probability", (value) => fixed(value, 2)),
      { key: "half_dose", title: "Halving dose, 95% interval", style: "number", show: showHalf },
    ],
    series.verdicts,
    (row) => row.orf === orf,
  );
  byId("dose-control").textContent = series.control;
}

const markOf = (row) => (row.linked_to ? "linked" : row.direction);

/** The dose and its interval, whose upper end may lie beyond the highest dose. */
function halvingDose({ half_dose, half_dose_low, half_dose_high }, series) {
  const high = half_dose_high == null ? `over ${series.doses.at(-1)}` : significant(half_dose_high);
  return [significant(half_dose), ` (${significant(half_dose_low)} to ${high})`];
}

function drawDoseCurve(container, series, verdict) {
  const rows = series.profiles.filter((row) => row.orf === verdict?.orf && row.growth != null);
  const [places, half] = [series.doses.map(Math.log), verdict?.half_dose];
  const x = extent([...places, half && Math.log(half)], 0.1);
  const y = extent([0, 1, ...series.usual_growth, ...rows.map((row) => row.growth_high)]);
  const xTicks = places
    .map((place, at) => [place, `${series.doses[at]}`])
    .filter((_, at) => at % Math.ceil(places.length / 4) === 0);
  const view = chart(container, { x, y, xTicks, xLabel: "Dose", yLabel: "Growth", height: 180 });
  view.line("dotted equal thin", x, [0.5, 0.5]);
  view.line("dashed equal", places, series.usual_growth);
  view.marks("mark equal", places, series.usual_growth, 2);
  const [own, growth] = [rows.map((row) => Math.log(row.dose)), rows.map((row) => row.growth)];
  rows.forEach((row, at) => view.line("expected", [own[at], own[at]], [row.growth_low, row.growth_high]));
  view.line("thick expected", own, growth);
  view.marks("mark expected", own, growth, 3.5);
  if (half) view.marks("crossed", [Math.log(half)], [0.5], 4, "cross");
}
