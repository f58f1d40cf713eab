// The drawing of windows, their spans, rejected requests and closures: in the chart's bands, at its stations and in the tracks' lanes.

// Sizes are in pixels.
const LABEL_INSIDE_HEIGHT = 50; // from which labels may lie on a block
const BLOCK_LABEL_WIDTH = 160;
const BLOCK_LABEL = { padding: 3, inset: 2, corner: 2, rowsInside: [3, 19, 35], rowAbove: -16 };
const ALTERNATIVE = { spacing: 12, endHeight: 8 };
const STATION_BAR_HEIGHT = 11;

/** Whether this block, with others that last at least as long, leaves no track of the section open. */
function closesAll(block, section) {
  const [start, end] = block.closed;
  const together = view.corridor.blocks.filter(({ closed }) => closed && closed[0] <= start && closed[1] >= end);
  return tracksOfSection.get(section).every((track) => together.some((other) => other.tracks.includes(track)));
}

/** Each place where a block shows: the bands of its sections, a bar on each of its stations, and the lanes of its tracks. */
function placesOf(block) {
  const bands = block.sections
    .filter((section) => view.corridor.bands.has(section))
    .map((section) => {
      const [top, bottom] = view.corridor.bands.get(section).map((place) => clamp(y(place), frame.top - OVERDRAW, frame.bottom + OVERDRAW));
      return { parent: byId("plot"), block, section, top, bottom, isBand: true };
    });
  const lanes = block.tracks
    .filter((track) => frame.lanes.includes(track))
    .map((track) => {
      const top = laneTop(track) + LANE_INSET;
      return { parent: byId("lanes"), block, section: track.section, top, bottom: top + LANE_HEIGHT - 2 * LANE_INSET };
    });
  const bars = block.stations
    .filter(({ station }) => view.corridor.place.has(station) && yOf(station) >= frame.top && yOf(station) <= frame.bottom)
    .map(({ station, taken }) => {
      const top = yOf(station) - STATION_BAR_HEIGHT / 2;
      const key = taken ? "station-part" : "station-whole";
      return { parent: byId("plot"), block, key, top, bottom: top + STATION_BAR_HEIGHT, isBand: !bands.length };
    });
  return [...bands, ...bars, ...lanes].filter(({ top, bottom }) => bottom > top);
}

/** The kind of box for a block's closed time at one of its places. */
function keyOfClosed({ block, section, key }) {
  if (block.kind === "closure" || block.kind === "other-day") return block.kind;
  if (block.kind !== "imposed") return key ?? (closesAll(block, section) ? "total" : "partial");
  return (key ? key === "station-whole" : closesAll(block, section)) ? "imposed-all" : "imposed";
}

function drawPart({ parent, block, top, bottom }, key, times) {
  const box = times && drawBox(parent, `box ${key}`, times, top, bottom);
  if (!box) return null;
  frame.keys.add(key);
  frame.boxes.push({ ...box, block });
  return box;
}

function drawAlternatives({ parent, block, top, bottom }) {
  block.alternatives.forEach((alternative, index) => {
    if (!inView(...alternative)) return;
    const [left, right] = edges(alternative);
    const middle = bottom - (index + 0.7) * Math.min(ALTERNATIVE.spacing, (bottom - top) / 3);
    const [end, half] = [ALTERNATIVE.endHeight, ALTERNATIVE.endHeight / 2];
    draw(parent, "path", "alternative", { d: `M${point(left, middle - half)}v${end}m0-${half}H${right}m0-${half}v${end}` });
    frame.keys.add("alternative");
    frame.boxes.push({ left, right, top: middle - half, bottom: middle + half, block });
  });
}

/** Draws the blocks, and returns the box by which each is to be labelled. */
function drawBlocks() {
  const places = view.corridor.blocks.flatMap(placesOf);
  const anchors = new Map();
  const anchor = (place, box) => box && place.isBand && anchors.set(place.block, box);
  for (const place of places) {
    const key = place.block.kind === "rejected" ? "refused" : "span";
    for (const period of place.block.periods) anchor(place, drawPart(place, key, period));
  }
  // An imposed closure lies on top, since it outranks any window beneath it.
  const isImposed = ({ block }) => block.kind === "imposed";
  for (const place of places.filter(({ block }) => block.closed).sort((a, b) => isImposed(a) - isImposed(b))) {
    const { block } = place;
    anchor(place, drawPart(place, keyOfClosed(place), block.closed));
    if (block.confirmed) drawPart(place, "confirmed", block.closed);
  }
  for (const place of places) {
    if (byId("show-baseline").checked) drawPart(place, "was", place.block.was);
    drawAlternatives(place);
  }
  return anchors;
}

/** Whether timetabled trains in view pass the block on the other track. */
function isPassed({ closed, sections }) {
  const passes = ({ section, departure, arrival }) => sections.includes(section) && departure < closed[1] && arrival > closed[0];
  return Boolean(closed) && frame.lines.some(({ kind, leg }) => kind === "other-track" && passes(leg));
}

/** Keeps further labels off the blocks that trains pass on the other track. */
function keepClear(anchors) {
  for (const [block, { left, top, right, bottom }] of anchors) {
    if (isPassed(block)) frame.taken.push([left, top, right, bottom]);
  }
}

function labelBlocks(anchors) {
  const chosenFirst = [...anchors].sort(([a], [b]) => (b === view.block) - (a === view.block));
  for (const [block, box] of chosenFirst) {
    const name = shorten(block.label, BLOCK_LABEL_WIDTH);
    const short = block.kind === "rejected" ? `× ${name}` : block.confirmed ? `✓ ${name}` : name;
    const long = `${short} ${block.times ?? WITHOUT_WINDOW[block.kind]}`;
    const staffed = [long, ...block.holds].join(", ");
    const numbers = new Set(block.tracks.map(({ name, number }) => number ?? name));
    const full = numbers.size === 1 ? `${staffed}, track ${[...numbers][0]}` : staffed;
    const text = [full, staffed, long].find((text) => widthOf(text) < box.right - box.left) ?? (block === view.block ? long : short);
    const width = widthOf(text, FONTS.strongLabel) + 2 * BLOCK_LABEL.padding;
    const left = clamp(box.left + BLOCK_LABEL.inset, frame.left + BLOCK_LABEL.inset, frame.right - width);
    // Above the block if it is too low to hold its label, or if that would hide the trains that pass it.
    const fits = box.bottom - box.top >= LABEL_INSIDE_HEIGHT && !isPassed(block);
    const outside = [BLOCK_LABEL.rowAbove, box.bottom - box.top + BLOCK_LABEL.inset, BLOCK_LABEL.rowsInside[0]];
    const rows = (fits ? BLOCK_LABEL.rowsInside : outside).map((row) => Math.max(box.top, frame.top) + row);
    const top = rows.find((row) => row >= frame.top && row + LABEL_HEIGHT <= frame.bottom && reserve(left, row, left + width, row + LABEL_HEIGHT));
    if (top === undefined) continue;
    draw(byId("plot"), "rect", "plate", { x: left, y: top, width, height: LABEL_HEIGHT, rx: BLOCK_LABEL.corner });
    draw(byId("plot"), "text", `label strong ${block.kind}`, { x: left + BLOCK_LABEL.padding, y: top + LABEL_ASCENT }, text);
  }
  for (const [block, { left, top, right, bottom }] of anchors) {
    if (block.closed && bottom - top < LABEL_INSIDE_HEIGHT) frame.taken.push([left, top, right, bottom]);
  }
}
