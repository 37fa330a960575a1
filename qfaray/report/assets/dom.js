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
  tooltip.style.left = 0; // Near the right edge it would be squeezed, and measured wrongly.
  const { clientWidth, clientHeight } = document.documentElement;
  const [width, height] = [tooltip.offsetWidth, tooltip.offsetHeight];
  const below = event.clientY + 14;
  const top = below + height > clientHeight ? event.clientY - 14 - height : below;
  tooltip.style.left = `${Math.max(0, Math.min(event.clientX + 14, clientWidth - width - 4))}px`;
  tooltip.style.top = `${Math.max(0, top)}px`;
}

/** Scroll to an element. If that leaves the keyboard's focus out of sight, it goes there too. */
function reveal(element, block = "start") {
  element.scrollIntoView({ block });
  const { top, bottom, height } = document.activeElement.getBoundingClientRect();
  if (height && top >= 0 && bottom <= innerHeight) return;
  element.tabIndex = -1;
  element.focus({ preventScroll: true });
}

/** Redraw a container, and give the focus back to the button of the same `data-key`. */
function keepingFocus(container, draw) {
  const key = container.contains(document.activeElement) && document.activeElement.dataset.key;
  draw();
  const buttons = key ? [...container.querySelectorAll("button")] : [];
  buttons.find((button) => button.dataset.key === key)?.focus({ preventScroll: true });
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
const someOf = (names, most = 6) =>
  names.slice(0, most).join(", ") + (names.length > most ? ` and ${names.length - most} more` : "");
const geneName = ({ orf, gene }) => (orf === gene ? orf : `${gene} (${orf})`);
