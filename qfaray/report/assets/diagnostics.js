// The sampler's progress towards convergence, its traces, and the checks of the fit.

let sampler = null;
const summaryTable = new Table(byId("summary"), 50);

async function loadDiagnostics({ routes, status }) {
  sampler = null;
  if (routes.includes("api/traces")) {
    const parts = ["history", "traces", "summary"].map((name) => loadJson(`api/${name}`));
    const [history, traces, summary] = await Promise.all(parts);
    // The next stage may have begun between two of the answers.
    const estimates = summary.rows.filter((row) => row.parameter in traces.parameters);
    sampler = { checks: history.rows, traces, estimates, all: summary.rows, goal: status.goal };
    byId("stage").textContent = traces.stage ? `of the ${traces.stage} stage` : "";
  }
  byId("sampler").hidden = !sampler;
  drawDiagnostics();
}

function drawDiagnostics() {
  if (!sampler) return;
  const { checks, traces, estimates, all, goal } = sampler;
  byId("history").hidden = !checks.length;
  if (checks.length) {
    drawHistory(byId("r-hat"), checks, "max_r_hat", "R-hat", [1, goal.max_r_hat]);
    drawHistory(byId("ess"), checks, "min_ess_bulk", "Bulk ESS", [0, goal.min_ess]);
  }
  drawTraces(traces, estimates, goal);
  summaryTable.show(
    [
      { key: "parameter", title: "Parameter" },
      numberColumn("mean", "Mean"),
      numberColumn("sd", "SD"),
      numberColumn("low", "2.5%"),
      numberColumn("high", "97.5%"),
      numberColumn("r_hat", "R-hat", (value) => fixed(value, 3)),
      numberColumn("ess_bulk", "Bulk ESS", fixed),
      numberColumn("ess_tail", "Tail ESS", fixed),
      { key: "description", title: "Meaning", style: "prose" },
    ],
    all,
  );
}

function drawHistory(container, checks, key, yLabel, [floor, threshold]) {
  const [draws, values] = ["draws", key].map((name) => checks.map((check) => check[name]));
  const [x, y] = [extent([0, ...draws]), extent([floor, threshold, ...values], 0.08)];
  const view = chart(container, { x, y, xLabel: "Draws in each chain", yLabel, height: 200 });
  view.line("dashed equal", x, [threshold, threshold]);
  view.line("chain-0", draws, values);
  view.marks("mark chain-0", draws, values, 3);
}

function drawTraces({ draw, parameters }, estimates, goal) {
  const panels = estimates.map(({ parameter, description, r_hat, ess_bulk }) => {
    const met = r_hat != null && r_hat <= goal.max_r_hat && ess_bulk >= goal.min_ess;
    const statistics = `R-hat ${fixed(r_hat, 3)}, ESS ${fixed(ess_bulk)}`;
    const note = html("small", { class: met ? null : "unmet" }, statistics);
    return html(
      "div",
      {},
      html("p", {}, html("b", {}, parameter), html("small", {}, description), note),
      html("div"),
    );
  });
  byId("traces").replaceChildren(...panels);
  estimates.forEach(({ parameter }, index) => {
    const chains = parameters[parameter];
    const ranges = { x: extent(draw, 0.01), y: extent(chains.flat()) };
    const view = chart(panels[index].lastChild, { ...ranges, height: 104 });
    chains.forEach((values, chain) => view.line(`thin chain-${chain % 5}`, draw, values));
  });
}

/** These take the server seconds to draw, so they are loaded only while they are open. */
async function loadChecks({ routes, revision }) {
  const figures = [...byId("checks").querySelectorAll("figure")];
  for (const figure of figures) figure.hidden = !routes.includes(figure.dataset.route);
  byId("checks").hidden = figures.every((figure) => figure.hidden);
  for (const figure of figures) {
    if (figure.hidden || !byId("checks").open || figure.dataset.revision === revision) continue;
    const href = await loadAddress(figure.dataset.route, "image/png");
    figure.dataset.revision = revision;
    const old = figure.querySelector("a");
    if (old) URL.revokeObjectURL(old.href);
    old?.remove();
    const image = html("img", {
      srcset: `${href} 1.5x`,
      alt: figure.querySelector("b").textContent,
    });
    figure.append(html("a", { href, target: "_blank", title: "Open at full size" }, image));
    await image.decode().catch(() => {}); // Its height must be known before the scroll is restored.
  }
}
