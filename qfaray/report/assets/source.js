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
  const bytes = Uint8Array.from(atob(packet), (character) => character.charCodeAt(0));
  return new Response(new Blob([bytes]).stream().pipeThrough(new DecompressionStream("gzip")));
}

const loadJson = async (route, parameters) => (await load(route, parameters)).json();

/** A gene's data, or nothing if the reader has turned to another query meanwhile. */
async function loadGene(orf) {
  if (isLive) return loadJson("api/gene", { orf });
  const query = currentQuery;
  const homes = new Map(await loadJson("genes/homes"));
  if (query !== currentQuery) return null;
  return (await loadJson(`genes/${homes.get(orf)}`)).find((gene) => gene.orf === orf);
}

async function loadAddress(route, type) {
  return URL.createObjectURL(new Blob([await (await load(route)).arrayBuffer()], { type }));
}
