// The fitness plot: every ORF, with a tooltip on hover and a choice on click.

// How an ORF is drawn and named, by its `mark`: its direction, unless it is set aside as linked.
const MARKINGS = {
  none: { name: "No interaction", call: "not a hit", shape: "circle", size: 0.75, sign: "" },
  suppressor: { name: "Suppressors", call: "suppressor", shape: "up", size: 1, sign: "▲" },
  enhancer: { name: "Enhancers", call: "enhancer", shape: "down", size: 1, sign: "▼" },
  mixed: { name: "Mixed", call: "mixed", shape: "diamond", size: 1.25, sign: "◆" },
  linked: { name: "Set aside as linked", call: "linked", shape: "square", size: 0.75, sign: "■" },
};
const DIRECTIONS = ["suppressor", "enhancer", "mixed"];
const REACH = 14; // pixels from a point at which the pointer still means it

const chartHeight = (container) => Math.min(440, Math.max(300, 0.85 * container.clientWidth));

const coordinates = (rows) => [rows.map((row) => row.x), rows.map((row) => row.y)];
const markRadius = (rows) => (rows.length > 500 ? 2.3 : 4);

/** Draw each row by its `mark`, and return the entries of the key. */
function markDirections(view, rows) {
  return Object.entries(MARKINGS).flatMap(([mark, { name, shape, size }]) => {
    const own = rows.filter((row) => row.mark === mark);
    if (["mixed", "linked"].includes(mark) && !own.length) return [];
    view.marks(`mark ${mark}`, ...coordinates(own), markRadius(rows) * size, shape);
    return [keyEntry(`${name} (${fixed(own.length)})`, mark, shape)];
  });
}

/** `ringed` is a set of ORFs. `describe` words a row for the tooltip. */
function drawPoints(plot, { selected, ringed, describe, choose }) {
  const { rows, slope, intercept } = plot;
  const container = byId("points");
  const [x, y] = coordinates(rows).map((values) => extent(slope == null ? values : [0, ...values]));
  const labels = { xLabel: plot.x_label, yLabel: plot.y_label };
  const view = chart(container, { x, y, ...labels, height: chartHeight(container) });
  const key = markDirections(view, rows);
  if (slope != null) {
    view.line("equal", x, x);
    view.line(
      "dashed",
      x,
      x.map((value) => intercept + slope * value),
    );
    key.push(keyEntry(`Expected from ${overview.against}`, "dashed"), keyEntry("Equal fitness", "equal"));
  }
  byId("points-key").replaceChildren(...(slope == null ? [] : key));
  view.marks(
    "ring",
    ...coordinates(rows.filter((row) => ringed.has(row.orf))),
    markRadius(rows) + 3,
  );
  const chosen = rows.find((row) => row.orf === selected);
  if (chosen) markChosen(view, chosen, chosen.x > (x[0] + x[1]) / 2);
  listenToPointer(view, rows, describe, choose);
}

function markChosen(view, row, onRight) {
  view.marks("ring chosen", [row.x], [row.y], 8);
  const place = { x: view.x(row.x) + (onRight ? -12 : 12), y: view.y(row.y) + 4 };
  const anchor = onRight ? "end" : "start";
  view.root.append(svg("text", { class: "name", ...place, "text-anchor": anchor }, row.gene));
}

function listenToPointer(view, rows, describe, choose) {
  let ring = null;
  const nearest = (event) => {
    const { left, top } = view.root.getBoundingClientRect();
    const distance = (row) =>
      Math.hypot(left + view.x(row.x) - event.clientX, top + view.y(row.y) - event.clientY);
    const best = rows.reduce((one, other) => (distance(other) < distance(one) ? other : one));
    return distance(best) <= REACH ? best : null;
  };
  const hover = (row, event) => {
    ring?.remove();
    view.root.classList.toggle("over", Boolean(row));
    showTooltip(row && describe(row), event);
    if (row) ring = view.marks("ring", [row.x], [row.y], 6);
  };
  hover(null);
  view.root.addEventListener("pointermove", (event) => hover(nearest(event), event));
  view.root.addEventListener("pointerleave", () => hover(null));
  view.root.addEventListener("click", (event) => {
    const row = nearest(event);
    if (row) choose(row.orf);
  });
}
