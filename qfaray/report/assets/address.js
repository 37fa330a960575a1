// The reader's place. Every choice is in the address, as in #query=27C&orf=YDR217C&kind=enhancer,
// and each entry of the browser's history also keeps how far the page was scrolled.

const CONTROLS = ["search", "kind", "enriched", "profile-search", "heat-count", "series"];
const folds = [...document.querySelectorAll("details")];
let choices = readAddress();
let scrollTimer = null;
let placeRestored = false; // Until then, the scroll position is not the reader's.

/** `at` is the section last chosen in the header. A bare #plates means at=plates. */
function readAddress() {
  const text = location.hash.slice(1);
  return text && !text.includes("=") ? { at: text } : Object.fromEntries(new URLSearchParams(text));
}

function addressWith(changes) {
  const entries = Object.entries({ ...choices, ...changes }).filter(([, value]) => value);
  return `#${new URLSearchParams(entries)}`;
}

/** Put changes in the address: as a new entry of the history, or in place of the present one. */
function remember(changes, { replace = false } = {}) {
  const address = addressWith(changes);
  if (address === addressWith({})) return;
  savePlace();
  placeRestored = true;
  history[replace ? "replaceState" : "pushState"](history.state, "", address);
  choices = readAddress();
  linkSections();
}

/** Remember changes, and show them. */
function navigate(changes, options) {
  remember(changes, options);
  return showChoices();
}

function savePlace() {
  clearTimeout(scrollTimer);
  if (placeRestored) history.replaceState({ scrollY, open: folds.map(({ open }) => open) }, "");
}

function restorePlace(place) {
  place?.open.forEach((open, index) => (folds[index].open = open));
  if (place) scrollTo(0, place.scrollY);
  else byId(choices.at)?.scrollIntoView();
  placeRestored = true;
}

function linkSections() {
  for (const link of document.querySelectorAll("nav a"))
    link.href = addressWith({ at: link.dataset.section });
}

function showControls() {
  for (const control of CONTROLS.map(byId)) {
    const value = choices[control.id] ?? "";
    if (control.value !== value) control.value = value;
  }
  linkSections();
}

for (const control of CONTROLS.map(byId)) {
  let typing = false; // A typed word is one entry of the history, not one for each letter.
  control.addEventListener(control.type === "search" ? "input" : "change", () => {
    const replace = typing && Boolean(choices[control.id]);
    typing = control.type === "search";
    const table = control.dataset.table ? { [`${control.dataset.table}-page`]: null } : {};
    navigate({ [control.id]: control.value, ...table }, { replace });
  });
  control.addEventListener("blur", () => (typing = false));
  control.addEventListener("keydown", ({ key }) => (typing &&= key !== "Enter"));
}

for (const link of document.querySelectorAll("nav a")) {
  link.addEventListener("click", (event) => {
    if (event.ctrlKey || event.metaKey || event.shiftKey) return;
    event.preventDefault();
    remember({ at: link.dataset.section });
    reveal(byId(link.dataset.section));
  });
}

history.scrollRestoration = "manual";
addEventListener("scroll", () => {
  clearTimeout(scrollTimer);
  scrollTimer = setTimeout(savePlace, 150);
});
addEventListener("beforeunload", savePlace);
addEventListener("popstate", async ({ state }) => {
  clearTimeout(scrollTimer);
  placeRestored = false;
  const own = (choices = readAddress());
  await showChoices();
  if (own !== choices) return; // A later step has overtaken this one.
  for (const table of Table.all) table.draw();
  restorePlace(state);
});
