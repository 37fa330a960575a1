// Charts in SVG, drawn at the width of their container so that text keeps its size.

const MARKS = {
  circle: (x, y, r) => `M${x - r},${y}a${r},${r} 0 1,0 ${2 * r},0a${r},${r} 0 1,0 ${-2 * r},0`,
  up: (x, y, r) => `M${x},${y - 1.3 * r}l${1.2 * r},${2.2 * r}h${-2.4 * r}z`,
  down: (x, y, r) => `M${x},${y + 1.3 * r}l${1.2 * r},${-2.2 * r}h${-2.4 * r}z`,
  diamond: (x, y, r) => `M${x},${y - r}l${r},${r}l${-r},${r}l${-r},${-r}z`,
  square: (x, y, r) => `M${x - r},${y - r}h${2 * r}v${2 * r}h${-2 * r}z`,
  cross: (x, y, r) => `M${x - r},${y - r}l${2 * r},${2 * r}m${-2 * r},0l${2 * r},${-2 * r}`,
};
// ColorBrewer's RdBu, from blue to red, as in the Matplotlib plate map.
const DIVERGING = [
  [33, 102, 172],
  [146, 197, 222],
  [247, 247, 247],
  [244, 165, 130],
  [178, 24, 43],
];

/** The range of the values, with a margin. */
function extent(values, margin = 0.04) {
  const known = values.filter(Number.isFinite);
  const low = known.reduce((a, b) => Math.min(a, b), known[0] ?? 0);
  const high = known.reduce((a, b) => Math.max(a, b), low);
  const room = margin * (high - low) || 0.5;
  return [low - room, high + room];
}

/** About `count` round values within the range, each with its label. */
function ticks([low, high], count) {
  const rough = (high - low) / Math.max(count, 3);
  const power = 10 ** Math.floor(Math.log10(rough));
  const step = power * [1, 2, 5, 10].find((factor) => 1.4 * factor * power >= rough);
  const decimals = Math.min(12, Math.max(0, -Math.floor(Math.log10(step) + 1e-9)));
  const first = Math.ceil(low / step);
  return Array.from({ length: Math.floor(high / step) - first + 1 }, (_, index) => {
    const value = (first + index) * step;
    return [value, fixed(value, decimals)];
  });
}

/** Ticks for an axis of log2 ratios, labelled with the ratios. */
function ratioTicks(range) {
  if (range[1] - range[0] > 3) {
    return ticks(range, 5)
      .filter(([value]) => Number.isInteger(value))
      .map(([value]) => [value, value < 0 ? `1/${2 ** -value}` : `${2 ** value}`]);
  }
  return ticks(
    range.map((end) => 2 ** end),
    4,
  ).map(([ratio, label]) => [Math.log2(ratio), label]);
}

/** A log2 ratio in words. Plots show none below 1/32. */
const timesExpected = (log) => `${log <= -5 ? "at most " : ""}${fixed(2 ** log, 2)} times expected`;

/** The colour of a value from -1 to 1, or grey for null. */
function diverging(value) {
  if (value == null) return "#d9d9d9";
  const at = 2 + 2 * Math.max(-1, Math.min(1, value));
  const [from, to] = [DIVERGING[Math.floor(at)], DIVERGING[Math.ceil(at)]];
  return `rgb(${from.map((part, index) => Math.round(part + (at % 1) * (to[index] - part)))})`;
}

function colourKey(low, high) {
  const bar = html("span", { class: "colours" });
  bar.style.background = `linear-gradient(90deg, ${DIVERGING.map((parts) => `rgb(${parts})`)})`;
  return html("span", {}, low, bar, high);
}

/** Axes in `container`, and the means to draw on them in the data's units. */
function chart(container, { x: xRange, y: yRange, xLabel, yLabel, height, xTicks, yTicks }) {
  const width = container.clientWidth;
  yTicks ??= ticks(yRange, height / 60);
  const digits = Math.max(3, ...yTicks.map(([, label]) => label.length));
  const [left, right] = [6.5 * digits + (yLabel ? 30 : 6), width - 12];
  const [top, bottom] = [8, height - (xLabel ? 42 : 20)];
  const scale =
    ([low, high], from, to) =>
    (value) =>
      Math.round(10 * (from + ((value - low) / (high - low)) * (to - from))) / 10;
  const [x, y] = [scale(xRange, left, right), scale(yRange, bottom, top)];
  const text = (label, attributes) =>
    svg("text", { "text-anchor": "middle", ...attributes }, label);
  const area = { width: right - left, height: bottom - top };
  const viewBox = `${left} ${top} ${area.width} ${area.height}`;
  const clipped = svg("svg", { x: left, y: top, ...area, viewBox });
  const description = [yLabel, xLabel].filter(Boolean).join(" against ") || "Trace";
  const root = svg(
    "svg",
    { width, height, viewBox: `0 0 ${width} ${height}`, role: "img", "aria-label": description },
    yTicks.flatMap(([value, label]) => [
      svg("path", { class: "grid", d: `M${left},${y(value)}H${right}` }),
      text(label, { x: left - 5, y: y(value) + 4, "text-anchor": "end" }),
    ]),
    (xTicks ?? ticks(xRange, area.width / 80)).flatMap(([value, label]) => [
      svg("path", { class: "axis", d: `M${x(value)},${bottom}v4` }),
      text(label, { x: x(value), y: bottom + 16 }),
    ]),
    svg("path", { class: "axis", d: `M${left},${top}V${bottom}H${right}` }),
    text(xLabel, { class: "title", x: (left + right) / 2, y: height - 8 }),
    text(yLabel, { class: "title", transform: `translate(12,${(top + bottom) / 2})rotate(-90)` }),
    clipped,
  );
  container.replaceChildren(root);
  // An axis that bears a screen's name may be longer than a phone is wide.
  root.querySelectorAll(".title").forEach((title, index) => {
    const shrink = [area.width, area.height][index] / title.getComputedTextLength();
    if (shrink < 1) title.style.fontSize = `${shrink}em`;
  });

  const places = (xs, ys) =>
    xs.flatMap((value, index) => (ys[index] == null ? [] : [[x(value), y(ys[index])]]));
  const path = (kind, d) => clipped.appendChild(svg("path", { class: kind, d }));
  const through = (points) => (points.length ? `M${points.join("L")}` : "");
  return {
    root,
    x,
    y,
    line: (kind, xs, ys) => path(`line ${kind}`, through(places(xs, ys))),
    band: (kind, xs, lows, highs) =>
      path(`band ${kind}`, through([...places(xs, lows), ...places(xs, highs).reverse()])),
    marks: (kind, xs, ys, radius, shape = "circle") =>
      path(
        kind,
        places(xs, ys)
          .map((place) => MARKS[shape](...place, radius))
          .join(""),
      ),
  };
}

/** One entry of a chart's key. `shape` is a mark, or "line". */
function keyEntry(label, kind, shape = "line") {
  const isLine = shape === "line";
  const d = isLine ? "M0,7H22" : MARKS[shape](6, 7, 4);
  const sample = svg("path", { class: `${isLine ? "line" : "mark"} ${kind}`, d });
  return html("span", {}, svg("svg", { width: isLine ? 22 : 12, height: 14 }, sample), label);
}
