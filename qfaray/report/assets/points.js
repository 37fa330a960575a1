// The fitness plot: every ORF, with a tooltip on hover and a choice on click.

const TYPES = {
  none: { name: "No interaction", shape: "circle", size: 0.75 },
  suppressor: { name: "Suppressors", shape: "up", size: 1 },
  enhancer: { name: "Enhancers", shape: "down", size: 1 },
};
const REACH = 14; // pixels from a point at which the pointer still means it

const chartHeight = (container) => Math.min(440, Math.max(300, 0.85 * container.clientWidth));

/** `ringed` is a set of ORFs. `describe` words a row for the tooltip. */
function drawPoints(plot, { selected, ringed, describe, choose }) {
  const { rows, slope } = plot;
  const container = byId("points");
  const coordinates = (some) => [some.map((row) => row.x), some.map((row) => row.y)];
  const [x, y] = coordinates(rows).map((values) => extent(slope == null ? values : [0, ...values]));
  const labels = { xLabel: plot.x_label, yLabel: plot.y_label };
  const view = chart(container, { x, y, ...labels, height: chartHeight(container) });
  const radius = rows.length > 500 ? 2.3 : 4;
  const key = [];
  for (const [type, { name, shape, size }] of Object.entries(TYPES)) {
    const own = rows.filter((row) => row.type === type);
    view.marks(`mark ${type}`, ...coordinates(own), radius * size, shape);
    const basis = plot.type_by && type !== "none" ? ` by ${plot.type_by}` : "";
    key.push(keyEntry(`${name}${basis} (${fixed(own.length)})`, type, shape));
  }
  if (slope != null) {
    view.line("equal", x, x);
    view.line(
      "dashed",
      x,
      x.map((value) => slope * value),
    );
    key.push(keyEntry("Independence", "dashed"), keyEntry("Equal fitness", "equal"));
  }
  byId("points-key").replaceChildren(...(slope == null ? [] : key));
  view.marks("ring", ...coordinates(rows.filter((row) => ringed.has(row.orf))), radius + 3);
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
  const tooltip = byId("tooltip");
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
    tooltip.hidden = !row;
    if (!row) return;
    ring = view.marks("ring", [row.x], [row.y], 6);
    tooltip.textContent = describe(row);
    const room = document.documentElement.clientWidth - tooltip.offsetWidth - 4;
    tooltip.style.left = `${Math.min(event.clientX + 14, room)}px`;
    tooltip.style.top = `${event.clientY + 14}px`;
  };
  hover(null);
  view.root.addEventListener("pointermove", (event) => hover(nearest(event), event));
  view.root.addEventListener("pointerleave", () => hover(null));
  view.root.addEventListener("click", (event) => {
    const row = nearest(event);
    if (row) choose(row.orf);
  });
}
