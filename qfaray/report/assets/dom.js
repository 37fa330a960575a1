// Elements and numbers. Text reaches the page only as text nodes, never as markup.

const byId = (id) => document.getElementById(id);

/** An attribute whose name begins with "on" is a listener. Children that are null are left out. */
function fill(node, attributes, children) {
  for (const [name, value] of Object.entries(attributes)) {
    if (name.startsWith("on")) node.addEventListener(name.slice(2), value);
    else if (value != null) node.setAttribute(name, value);
  }
  node.append(...children.flat().filter((child) => child != null));
  return node;
}

function html(tag, attributes = {}, ...children) {
  return fill(document.createElement(tag), attributes, children);
}

function svg(tag, attributes = {}, ...children) {
  return fill(document.createElementNS("http://www.w3.org/2000/svg", tag), attributes, children);
}

/** Show nested values in a <dl>, each under the path to it. */
function showFacts(list, facts) {
  const flat = (value, path) =>
    value && typeof value === "object"
      ? Object.entries(value).flatMap(([name, inner]) => flat(inner, [...path, name]))
      : [[path.join(": "), value]];
  const pairs = flat(facts, []).filter(([, value]) => value != null);
  list.replaceChildren(
    ...pairs.map(([name, value]) => html("div", {}, html("dt", {}, name), html("dd", {}, value))),
  );
}

/** Show text beside the pointer, or nothing for null. */
function showTooltip(text, event) {
  const tooltip = byId("tooltip");
  tooltip.hidden = text == null;
  if (tooltip.hidden) return;
  tooltip.textContent = text;
  const room = document.documentElement.clientWidth - tooltip.offsetWidth - 4;
  tooltip.style.left = `${Math.min(event.clientX + 14, room)}px`;
  tooltip.style.top = `${event.clientY + 14}px`;
}

function fixed(value, decimals = 0) {
  const digits = { minimumFractionDigits: decimals, maximumFractionDigits: decimals };
  return value == null ? "–" : (value || 0).toLocaleString("en", digits);
}

function significant(value) {
  if (value == null || Math.abs(value) >= 99.95) return fixed(value);
  return value !== 0 && Math.abs(value) < 1e-3 ? value.toExponential(1) : value.toPrecision(3);
}

const counted = (count, noun) => `${fixed(count)} ${noun}${count === 1 ? "" : "s"}`;
const capitalised = (text) => text[0].toUpperCase() + text.slice(1);
const geneName = ({ orf, gene }) => (orf === gene ? orf : `${gene} (${orf})`);
