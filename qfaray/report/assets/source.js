// Where content comes from: a report unpacks its own packets, and the live page asks its server.

const packets = JSON.parse(byId("packets").textContent);
const isLive = packets === null;
let listing = { title: null, queries: [] }; // The page's queries. A lone run counts as one.
let currentQuery = null; // The name of the query whose report is shown.

async function load(route, parameters = {}) {
  if (isLive) {
    const query = currentQuery == null ? {} : { query: currentQuery };
    const response = await fetch(`${route}?${new URLSearchParams({ ...query, ...parameters })}`);
    if (!response.ok) throw new Error((await response.json()).error);
    return response;
  }
  const number = listing.queries.findIndex(({ name }) => name === currentQuery);
  const packet = packets[route] ?? packets[`${number}/${route}`];
  const text = atob(packet.startsWith("@") ? packets[packet.slice(1)] : packet);
  const bytes = new Uint8Array(text.length).map((_, at) => text.charCodeAt(at));
  return new Response(new Blob([bytes]).stream().pipeThrough(new DecompressionStream("gzip")));
}

const loadJson = async (route, parameters) => withRows(await (await load(route, parameters)).json());

/** The document, with each table that a report keeps by column turned into a list of rows. */
function withRows(value) {
  if (value?.by_column) {
    const columns = Object.entries(value.by_column);
    const row = (_, at) => Object.fromEntries(columns.map(([name, cells]) => [name, cells[at]]));
    return columns[0][1].map(row);
  }
  const holdsValues = Array.isArray(value) && typeof value[0] !== "object";
  if (value && typeof value === "object" && !holdsValues)
    for (const key of Object.keys(value)) value[key] = withRows(value[key]);
  return value;
}

/** A gene's data, or nothing if the reader has turned to another query meanwhile. */
async function loadGene(orf) {
  if (isLive) return loadJson("api/gene", { orf });
  const query = currentQuery;
  const { batch } = (await loadJson("genes/homes")).find((home) => home.orf === orf);
  if (query !== currentQuery) return null;
  return (await loadJson(`genes/${batch}`)).find((gene) => gene.orf === orf);
}

async function loadAddress(route, type) {
  return URL.createObjectURL(new Blob([await (await load(route)).arrayBuffer()], { type }));
}
