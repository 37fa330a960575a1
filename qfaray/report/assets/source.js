// Where content comes from: a report unpacks its own packets, and the live page asks its server.

const packets = JSON.parse(byId("packets").textContent);
const isLive = packets === null;
let currentQuery = null; // In a report of several queries, the place of the one that is shown.

async function load(route) {
  if (isLive) {
    const response = await fetch(route);
    if (!response.ok) throw new Error((await response.json()).error);
    return response;
  }
  const packet = packets[route] ?? packets[`${currentQuery}/${route}`];
  const bytes = Uint8Array.from(atob(packet), (character) => character.charCodeAt(0));
  return new Response(new Blob([bytes]).stream().pipeThrough(new DecompressionStream("gzip")));
}

const loadJson = async (route) => (await load(route)).json();

async function loadGene(orf) {
  if (isLive) return loadJson(`api/gene?${new URLSearchParams({ orf })}`);
  const homes = new Map(await loadJson("genes/homes"));
  return (await loadJson(`genes/${homes.get(orf)}`)).find((gene) => gene.orf === orf);
}

async function loadAddress(route, type) {
  return URL.createObjectURL(new Blob([await (await load(route)).arrayBuffer()], { type }));
}
