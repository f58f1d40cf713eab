// The chart's state, its scales, and the basic drawing functions.

// Sizes are in pixels.
const LANE_HEIGHT = 18;
const LABEL_HEIGHT = 14;
const LABEL_ASCENT = 11; // from a label's top to its baseline
const TEXT_DROP = 4; // from the middle of a text to its baseline
const NARROWEST_LETTER = 2;
const LEAST_BOX_WIDTH = 1.5;
const OVERDRAW = 4; // by which shapes reach beyond the plot before they are cut off
const NAME_COLUMN = { padding: 18, least: 48, most: 240, mostShare: 0.3 };
const MARGIN = { top: 40, right: 22, bottom: 4, aboveLanes: 22, aroundStations: 10 };
const MOST_LANES = 8;
const SHORTEST_VIEW = 10 * MINUTE;

const view = {
  corridor: null,
  time: [...data.extent],
  distance: [0, 1],
  block: null, // the block whose tracks have lanes under the chart
  train: null, // the train whose details are kept open
};

// Set anew by each drawing: the plot's edges in pixels, the tracks with lanes, what the pointer
// can hit, the room that labels have taken, and the kinds of mark that the legend must explain.
const frame = {};

const x = (time) => frame.left + ((time - view.time[0]) / (view.time[1] - view.time[0])) * (frame.right - frame.left);
const y = (place) =>
  frame.first + ((place - view.distance[0]) / (view.distance[1] - view.distance[0])) * (frame.last - frame.first);
const yOf = (station) => y(view.corridor.place.get(station));
const laneTop = (track) => frame.lanesTop + frame.lanes.indexOf(track) * LANE_HEIGHT;
const inView = (start, end) => end >= view.time[0] && start <= view.time[1];
const tenths = (pixels) => Math.round(pixels * 10) / 10; // much quicker than toFixed
const point = (px, py) => `${tenths(px)} ${tenths(py)}`;

/** The places on the corridor of a block's stations, and of the ends of its sections. */
const placesAlong = (block) => [
  ...block.sections.flatMap((section) => view.corridor.bands.get(section) ?? []),
  ...block.stations.flatMap(({ station }) => view.corridor.place.get(station) ?? []),
];

/** Left and right of a stretch of time, cut off just outside the plot, since browsers choke on huge shapes. */
const edges = (times) => times.map((time) => clamp(x(time), frame.left - OVERDRAW, frame.right + OVERDRAW));

function draw(parent, tag, className, attributes, text) {
  const node = document.createElementNS(parent.namespaceURI, tag);
  node.setAttribute("class", className);
  for (const [name, value] of Object.entries(attributes)) node.setAttribute(name, value);
  if (text !== undefined) node.textContent = text;
  return parent.appendChild(node);
}

function drawBox(parent, className, times, top, bottom) {
  if (!inView(...times) || times[1] < times[0]) return null;
  const [left, right] = edges(times);
  draw(parent, "rect", className, { x: left, y: top, width: Math.max(right - left, LEAST_BOX_WIDTH), height: bottom - top });
  return { left, right, top, bottom };
}

function shorten(text, width, font) {
  const letters = [...text].slice(0, Math.max(1, width / NARROWEST_LETTER));
  if (letters.join("") === text && widthOf(text, font) <= width) return text;
  while (letters.length > 1 && widthOf(`${letters.join("")}…`, font) > width) letters.pop();
  return `${letters.join("")}…`;
}

/** Takes room for a label, unless another label has it. */
function reserve(left, top, right, bottom) {
  if (frame.taken.some(([l, t, r, b]) => left < r && l < right && top < b && t < bottom)) return false;
  frame.taken.push([left, top, right, bottom]);
  return true;
}

function layOutFrame() {
  const { clientWidth: width, clientHeight: height } = byId("frame");
  const sections = [...view.corridor.bands.keys()].filter((section) => view.block?.sections.includes(section));
  const lanes = sections.flatMap((section) => tracksOfSection.get(section));
  frame.lanes = lanes.length > MOST_LANES ? lanes.filter((track) => view.block.tracks.includes(track)).slice(0, MOST_LANES) : lanes;
  frame.lanesLeftOut = lanes.length - frame.lanes.length;
  const names = [...view.corridor.line.map((station) => stations[station]), ...frame.lanes.map((track) => track.name)];
  const widest = Math.max(...names.map((name) => widthOf(name)));
  frame.left = Math.round(clamp(widest + NAME_COLUMN.padding, NAME_COLUMN.least, Math.min(NAME_COLUMN.most, width * NAME_COLUMN.mostShare)));
  frame.right = width - MARGIN.right;
  frame.top = MARGIN.top;
  frame.lanesTop = height - MARGIN.bottom - frame.lanes.length * LANE_HEIGHT;
  frame.bottom = frame.lanesTop - (frame.lanes.length ? MARGIN.aboveLanes : 0);
  frame.first = frame.top + MARGIN.aroundStations;
  frame.last = frame.bottom - MARGIN.aroundStations;
  frame.end = height - MARGIN.bottom;
  Object.assign(frame, { lines: [], boxes: [], taken: [], keys: new Set() });
  for (const [id, top, bottom] of [["plot-area", frame.top, frame.bottom], ["lane-area", frame.lanesTop, frame.end]]) {
    const size = { x: frame.left, y: top, width: Math.max(0, frame.right - frame.left), height: bottom - top };
    byId(id).replaceChildren();
    draw(byId(id), "rect", "", size);
  }
  // A printed page is not redrawn, so the chart must scale.
  byId("chart").setAttribute("viewBox", `0 0 ${width} ${height}`);
}

/** Moves a range inside its limits, keeping its length where that fits. */
function within([start, end], [low, high], shortest) {
  const length = clamp(end - start, shortest, high - low);
  const first = clamp((start + end - length) / 2, low, high - length);
  return [first, first + length];
}

function setView(time, distance) {
  view.time = within(time, [data.extent[0] - DAY / 2, data.extent[1] + DAY / 2], SHORTEST_VIEW);
  view.distance = within(distance, [0, 1], 1 / view.corridor.line.length);
}
