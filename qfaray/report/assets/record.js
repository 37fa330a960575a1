// What the run is of: a methods paragraph, its inputs, its settings and its versions.

function drawRecord({ run, status, settings, version, methods, citation }) {
  const { priors, versions, goal, inputs, checksums, offers, ...options } = settings;
  byId("methods-part").hidden = !methods;
  byId("methods").textContent = methods;
  byId("citation").textContent = citation;
  const screens = Object.entries(inputs ?? {}).map(([screen, own]) => inputRecord(screen, own));
  const none = html("p", { class: "note" }, "This run is from before qfaray recorded its inputs.");
  byId("inputs").replaceChildren(...(screens.length ? screens : [none]));
  const page = { "qfaray (this page)": version };
  showFacts(byId("options"), { run, ...options, ...status.goal, ...versions, ...page });
  showFacts(byId("priors"), priors);
}

function inputRecord(screen, { name, files, options, dropped, dropped_plates, notes, warnings }) {
  const file = ({ name, role, sha256, count }) => [
    `${capitalised(role.replaceAll("_", " "))}: ${name}`,
    count ? ` (${counted(count, "file")})` : null,
    sha256 ? html("small", { class: "checksum" }, `SHA-256 ${sha256}`) : null,
  ];
  const flags = Object.entries(options ?? {}).flatMap(([option, values]) =>
    [values]
      .flat()
      .map((value) => `--${option.replaceAll("_", "-")}${value === true ? "" : ` ${value}`}`),
  );
  const lines = [
    ...files.map(file),
    ...(flags.length ? [`Read with ${flags.join(" ")}`] : []),
    ...Object.entries(dropped ?? {}).map(
      ([why, rows]) => `Dropped ${counted(rows, "row")}: ${why}`,
    ),
    ...(dropped_plates?.length ? [`Plates left out: ${dropped_plates.join(", ")}`] : []),
    ...(notes ?? []).map(capitalised),
    ...(warnings ?? []).map((warning) => `Warning: ${warning}`),
  ];
  const list = html(
    "ul",
    {},
    lines.map((line) => html("li", {}, line)),
  );
  return html(
    "div",
    {},
    html("b", {}, name === screen ? name : `${capitalised(screen)}: ${name}`),
    list,
  );
}

byId("copy").addEventListener("click", () => {
  getSelection().selectAllChildren(byId("methods-text"));
  byId("copy").textContent = document.execCommand("copy") ? "Copied" : "Press Ctrl-C";
});
