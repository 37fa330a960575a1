// The table of plates, their master plates' shifts, and a map of each plate.

const plates = { rows: [], maps: null };
const plateTable = new Table(byId("plate-table"), 16);
const masterTable = new Table(byId("master-table"), 16);
const TRAITS = ["K", "r", "fitness"];
const plateName = ({ condition, plate }) =>
  `${condition === "screen" ? "" : condition} ${plate}`.trim() || "plate";
const plateFault = (row) => row.layout || (row.odd ? "far from the others" : "");

async function loadPlates(routes) {
  plates.rows = routes.includes("api/plates") ? (await loadJson("api/plates")).rows : [];
  plates.maps = routes.includes("api/plate_maps") ? await loadJson("api/plate_maps") : null;
  for (const row of plates.rows) row.fault = plateFault(row);
  plates.rows.sort((a, b) => Boolean(b.fault) - Boolean(a.fault));
  const named = plates.rows.some((row) => row.plate);
  byId("plates").hidden = !named && !plates.maps;
  byId("plate-facts").hidden = !named;
  byId("maps-part").hidden = !plates.maps;
  if (named) drawPlateTables();
  if (plates.maps) drawMaps();
}

function drawPlateTables() {
  const { rows } = plates;
  const known = (columns) => columns.filter(({ key }) => rows.some((row) => row[key] != null));
  const twoPlaces = (value) => fixed(value, 2);
  const columns = known([
    { key: "plate", title: "Plate", show: plateName },
    { key: "fault", title: "Warning" },
    { key: "master_plate", title: "Master", style: "spare" },
    numberColumn("cultures", "Cultures", fixed),
    ...TRAITS.map((trait) => numberColumn(`shift_${trait}`, `Shift ${trait}`, twoPlaces)),
    numberColumn("correlation", "Correlation", twoPlaces),
    ...TRAITS.map((trait) => numberColumn(`effect_${trait}`, `Effect ${trait}`, twoPlaces)),
    numberColumn("P", "Inoculum"),
    numberColumn("failed", "Failed", (value) => `${fixed(100 * value, 1)}%`),
  ]);
  plateTable.show(columns, rows, (row) => row.fault);
  const modelled = columns.some(({ key }) => key.startsWith("effect_"));
  byId("effects-note").hidden = byId("masters-absorbed").hidden = !modelled;
  byId("masters-left").hidden = modelled;
  const masters = [...new Map(rows.map((row) => [row.master_plate, row])).values()];
  masters.sort((a, b) => collator.compare(a.master_plate, b.master_plate));
  const shifts = known(TRAITS.map((trait) => factorColumn(`master_shift_${trait}`, `Shift ${trait}`)));
  byId("masters").hidden = !shifts.length || (masters.length < 2 && !modelled);
  masterTable.show([{ key: "master_plate", title: "Master plate" }, ...shifts], masters);
}

function drawMaps() {
  const { maps } = plates;
  const faults = new Map(plates.rows.map((row) => [plateName(row), row.fault]));
  const faultOf = (map) => faults.get(plateName(map));
  const ordered = [...maps.plates].sort((a, b) => Boolean(faultOf(b)) - Boolean(faultOf(a)));
  const panel = (map) => {
    const warning = faultOf(map) ? html("small", { class: "unmet" }, faultOf(map)) : null;
    return html("div", {}, html("p", {}, plateName(map), " ", warning), plateMap(map, maps));
  };
  byId("maps").replaceChildren(...ordered.map(panel));
  const end = fixed(maps.reach);
  const crosses = maps.plates.some((map) => map.failed.includes(1));
  byId("maps-key").replaceChildren(
    colourKey(`−${end}%`, `+${end}%`),
    `Culture's ${maps.measure} less its ORF's, in % of the screen's mean.`,
    crosses ? " A cross marks a spot that the fit takes as failed." : "",
  );
}

function plateMap(map, { rows, columns, reach, orfs }) {
  const [height, width] = [rows, columns].map(([first, last]) => last - first + 1);
  const cell = Math.ceil(360 / width);
  const size = { width: cell * width, height: cell * height };
  const canvas = html("canvas", { ...size, role: "img", "aria-label": plateName(map) });
  const [pen, spots] = [canvas.getContext("2d"), new Map()];
  map.orf.forEach((_, spot) => {
    const [across, down] = [map.column[spot] - columns[0], map.row[spot] - rows[0]];
    spots.set(down * width + across, spot);
    pen.fillStyle = diverging(map.residual[spot] / reach);
    pen.fillRect(cell * across, cell * down, cell, cell);
    if (!map.failed[spot]) return;
    const [corner, arm] = [`M${cell * (across + 0.2)},${cell * (down + 0.2)}`, 0.6 * cell];
    pen.stroke(new Path2D(`${corner}l${arm},${arm}m${-arm},0l${arm},${-arm}`));
  });
  const spotAt = ({ offsetX, offsetY }) =>
    spots.get(
      Math.floor((offsetY / canvas.clientHeight) * height) * width +
        Math.floor((offsetX / canvas.clientWidth) * width),
    );
  const describe = (spot) =>
    `${geneName(results.byOrf.get(orfs[map.orf[spot]]))}\n` +
    `Row ${map.row[spot]}, column ${map.column[spot]}: ` +
    `${map.residual[spot] > 0 ? "+" : ""}${fixed(map.residual[spot])}%` +
    (map.failed[spot] ? "\nTaken as failed" : "");
  return fill(
    canvas,
    {
      onpointermove: (event) => {
        const spot = spotAt(event);
        showTooltip(spot == null ? null : describe(spot), event);
      },
      onpointerleave: () => showTooltip(null),
      onclick: (event) => spotAt(event) != null && visitGene(orfs[map.orf[spotAt(event)]]),
    },
    [],
  );
}
