// The map of the network, in a dialog of its own: what is known of each section, and where the works are.

const MAP = { margin: 70, step: 1.5, mostZoom: 500, labelGap: 7, labelHeight: 13, scaleBar: 120 }; // pixels, and factors
const MAP_KEYS = [
  ["double", "Two or more tracks"],
  ["assumed", "Second track only assumed"],
  ["single", "Single line"],
  ["uncertain", "Its trains may use another line"],
  ["works", "Window or closure"],
];

function mapShape(tag, className, attributes, ...children) {
  const node = document.createElementNS(byId("chart").namespaceURI, tag);
  for (const [name, value] of Object.entries({ class: className, ...attributes })) node.setAttribute(name, value);
  node.append(...children);
  return node;
}

const mapKindOf = (section) => (section.tracks.length === 1 ? "single" : section.assumed ? "assumed" : "double");

function mapTitleOf(section) {
  const lines = [
    section.ends.map((end) => data.map.stations[end].name).join(" - "),
    `Tracks: ${section.tracks.join(", ")}${section.assumed ? " (the second is only assumed)" : ""}`,
    section.rivals.length && `Its trains may use ${section.rivals.join(", ")}`,
    section.works.length && `Works: ${section.works.join(", ")}`,
  ];
  return mapShape("title", "", {}, lines.filter(Boolean).join("\n"));
}

/** As many of the labels as fit without touching, the first ones first. */
function mapLabels(wanted, width, height) {
  const taken = [];
  const isFree = (box) =>
    box.left >= 0 && box.right <= width && box.top >= 0 && box.bottom <= height &&
    taken.every((other) => box.right < other.left || other.right < box.left || box.bottom < other.top || other.bottom < box.top);
  return wanted.flatMap(({ text, kind, x, y }) => {
    if (x < 0 || x > width || y < 0 || y > height) return [];
    const length = widthOf(text, kind === "minor" ? FONTS.label : FONTS.strongLabel) + MAP.labelGap;
    const boxes = [y - MAP.labelHeight - 2, y + 2].flatMap((top) =>
      [x + MAP.labelGap, x - length].map((left) => ({ left, right: left + length, top, bottom: top + MAP.labelHeight })));
    const box = boxes.find(isFree);
    if (!box) return [];
    taken.push(box);
    return [mapShape("text", `map-label ${kind}`, { x: box.left, y: box.bottom - 3 }, text)];
  });
}

/** A bar of a round number of kilometres. */
function mapScaleBar(scale, height) {
  const power = 10 ** Math.floor(Math.log10(MAP.scaleBar / scale));
  const kilometres = [5, 2, 1].map((digit) => digit * power).find((length) => length * scale <= MAP.scaleBar);
  return [
    mapShape("path", "map-scale", { d: `M16 ${height - 18}v5h${kilometres * scale}v-5` }),
    mapShape("text", "map-label minor", { x: 20, y: height - 18 }, `${Number(kilometres.toPrecision(1))} km`),
  ];
}

function drawMap(svg, camera) {
  const { stations, sections } = data.map;
  const { width, height } = svg.getBoundingClientRect();
  const scale = camera.zoom * Math.min((width - 2 * MAP.margin) / camera.width, (height - MAP.margin) / camera.height);
  if (!(scale > 0)) return;
  camera.scale = scale;
  const places = stations.map(({ x, y }) => ({ x: width / 2 + (x - camera.x) * scale, y: height / 2 + (y - camera.y) * scale }));
  const line = (section, kind) => {
    const [from, to] = section.ends.map((end) => places[end]);
    return mapShape("path", `map-line ${kind}`, { d: `M${from.x} ${from.y}L${to.x} ${to.y}` }, mapTitleOf(section));
  };
  const sectionsAt = groupBy(sections.flatMap((section) => section.ends), (end) => end);
  const isMajor = (index) => sectionsAt.get(index)?.length !== 2;
  const worked = sections.filter((section) => section.works.length);
  const works = [...groupBy(worked, (section) => section.works.join(", "))].map(([text, closed]) => {
    const [from, to] = closed[closed.length >> 1].ends.map((end) => places[end]);
    return { text, kind: "works", x: (from.x + to.x) / 2, y: (from.y + to.y) / 2 };
  });
  const names = stations.map(({ name }, index) => ({ text: name, kind: isMajor(index) ? "major" : "minor", ...places[index] }));
  const ofKind = (kind) => names.filter((label) => label.kind === kind);
  const drawn = document.createDocumentFragment();
  for (const node of [
    ...worked.map((section) => line(section, "works")),
    ...sections.filter((section) => section.rivals.length).map((section) => line(section, "uncertain")),
    ...sections.map((section) => line(section, mapKindOf(section))),
    ...names.map(({ text, kind, x, y }) =>
      mapShape("circle", "map-station", { cx: x, cy: y, r: kind === "major" ? 4 : 2.2 }, mapShape("title", "", {}, text))),
    ...mapLabels([...ofKind("major"), ...works, ...ofKind("minor")], width, height),
    ...mapScaleBar(scale, height),
  ]) drawn.append(node);
  svg.replaceChildren(drawn);
}

/** A view of the whole network. Its size is in kilometres, and never 0. */
function mapCamera() {
  const [[left, right], [top, bottom]] = ["x", "y"].map((axis) =>
    [Math.min, Math.max].map((pick) => data.map.stations.map((station) => station[axis]).reduce((a, b) => pick(a, b))));
  return { x: (left + right) / 2, y: (top + bottom) / 2, width: right - left || 1, height: bottom - top || 1, zoom: 1 };
}

function startMap() {
  const svg = mapShape("svg", "", { id: "map", role: "img", tabindex: 0, "aria-label": "Map of the network. Arrow keys move it." });
  const camera = mapCamera();
  const draw = () => drawMap(svg, camera);
  const move = (right, down) => {
    camera.x += right / camera.scale;
    camera.y += down / camera.scale;
    draw();
  };
  /** The place that far from the middle stays where it is. */
  const zoom = (factor, right = 0, down = 0) => {
    const before = camera.zoom;
    camera.zoom = clamp(before * factor, 1, MAP.mostZoom);
    move(right * (1 - before / camera.zoom), down * (1 - before / camera.zoom));
  };
  svg.onwheel = (event) => {
    event.preventDefault();
    const { left, top, width, height } = svg.getBoundingClientRect();
    zoom(MAP.step ** -Math.sign(event.deltaY), event.clientX - left - width / 2, event.clientY - top - height / 2);
  };
  svg.onpointerdown = (event) => svg.setPointerCapture(event.pointerId);
  svg.onpointermove = (event) => event.buttons && move(-event.movementX, -event.movementY);
  svg.onkeydown = (event) => {
    const way = new Map([["ArrowLeft", [-1, 0]], ["ArrowRight", [1, 0]], ["ArrowUp", [0, -1]], ["ArrowDown", [0, 1]]]).get(event.key);
    if (way) move(...way.map((sign) => sign * MAP.margin));
  };
  const button = (id, text, onclick) => Object.assign(element("button", "", text), { id, onclick });
  const keys = MAP_KEYS.map(([kind, text]) =>
    element("li", "", mapShape("svg", "", { width: 30, height: 14 }, mapShape("path", `map-line ${kind}`, { d: "M6 7H24" })), text));
  if (data.map.unplaced) keys.push(element("li", "", `Stations without a position, not shown: ${data.map.unplaced}`));
  const dialog = element("dialog", "map-dialog",
    element("div", "toolbar",
      element("b", "", "The network as the timetable has it"),
      button("map-out", "Zoom out", () => zoom(1 / MAP.step)),
      button("map-in", "Zoom in", () => zoom(MAP.step)),
      button("map-all", "Show all", () => drawMap(svg, Object.assign(camera, mapCamera()))),
      button("map-close", "Close", () => dialog.close())),
    svg,
    element("ul", "legend", ...keys));
  document.body.append(dialog);
  document.querySelector("h1").append(button("map-open", "Map", () => dialog.showModal()));
  new ResizeObserver(draw).observe(svg);
}

if (data.map) startMap();
