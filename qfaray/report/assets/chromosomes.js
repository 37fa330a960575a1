// Interaction along the chromosomes, for a report that was given genes' positions.

let genome = null;

async function loadChromosomes(routes) {
  genome = routes.includes("api/chromosomes") ? await loadJson("api/chromosomes") : null;
  for (const row of genome?.rows ?? []) row.y = Math.log2(row.y);
  byId("chromosomes").hidden = !genome;
}

function drawChromosomes() {
  if (!genome) return;
  const { rows, chromosomes, suspect, label, unplaced } = genome;
  const container = byId("genome");
  const [x, y] = [[0, chromosomes.at(-1).stop], extent([0, ...rows.map((row) => row.y)])];
  const room = ({ start, stop }) => ((stop - start) / x[1]) * (container.clientWidth - 60);
  const xTicks = chromosomes
    .filter((own) => room(own) > 5.5 * own.name.length)
    .map((own) => [(own.start + own.stop) / 2, own.name]);
  const axes = { x, y, xTicks, yTicks: ratioTicks(y), xLabel: "Chromosome", yLabel: label };
  const view = chart(container, { ...axes, height: 280 });
  const shade = (kind, ends) => view.band(kind, ends, [y[0], y[0]], [y[1], y[1]]);
  chromosomes.forEach((own, index) => index % 2 && shade("stripe", [own.start, own.stop]));
  for (const ends of suspect) shade("suspect", ends);
  view.line("equal", x, [0, 0]);
  const key = markDirections(view, rows);
  if (suspect.length) key.push(keyEntry("Looks like linkage", "suspect thick"));
  if (unplaced) key.push(`Left out for want of a position: ${counted(unplaced, "ORF")}.`);
  byId("genome-key").replaceChildren(...key);
  const chosen = rows.find((row) => row.orf === results.row?.orf);
  if (chosen) markChosen(view, chosen, chosen.x > x[1] / 2);
  const describe = (row) =>
    `${geneName(row)}\n${place(results.byOrf.get(row.orf))}\n${timesExpected(row.y)}`;
  listenToPointer(view, rows, describe, visitGene);
}
