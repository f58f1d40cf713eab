// What all views share: the page's data, elements, the width of text and the tooltip.
// Users' text only ever reaches the page as text nodes.

const TOOLTIP_OFFSET = 14; // pixels

const byId = (id) => document.getElementById(id);
const data = JSON.parse(byId("data").textContent);
const clamp = (value, low, high) => Math.max(low, Math.min(high, value));

function groupBy(items, keyOf) {
  const groups = new Map();
  for (const item of items) {
    const key = keyOf(item);
    if (!groups.has(key)) groups.set(key, []);
    groups.get(key).push(item);
  }
  return groups;
}

function element(tag, className, ...children) {
  const node = document.createElement(tag);
  node.className = className;
  node.append(...children);
  return node;
}

/** Keeps right-to-left text from reordering what stands around it. */
const isolated = (text) => element("bdi", "", text);

const ruler = document.createElement("canvas").getContext("2d");
const { fontFamily } = getComputedStyle(document.body);
const FONTS = { plain: "12px", strong: "bold 12px", label: "11px", strongLabel: "bold 11px" };

function widthOf(text, font = FONTS.strong) {
  ruler.font = `${font} ${fontFamily}`;
  return ruler.measureText(text).width;
}

/** A copy of all that the page says about a block. */
const detailsOf = (index) => byId(`details-${index}`).content.firstElementChild.cloneNode(true);

/** Shows a tooltip beside the pointer, or without an event hides it. */
function showBeside(event, content) {
  const tooltip = byId("tooltip");
  tooltip.hidden = !event;
  if (!event) return;
  tooltip.replaceChildren(content);
  const beside = (pointer, size, room) =>
    Math.max(0, pointer + TOOLTIP_OFFSET + size > room ? pointer - TOOLTIP_OFFSET - size : pointer + TOOLTIP_OFFSET);
  tooltip.style.left = "0"; // measured where the window's edge cannot squeeze it
  tooltip.style.top = `${beside(event.clientY, tooltip.offsetHeight, innerHeight)}px`;
  tooltip.style.left = `${beside(event.clientX, tooltip.offsetWidth, innerWidth)}px`;
}
