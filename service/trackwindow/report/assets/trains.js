// The drawing of trains, baselines and spare slots: as lines in the chart, and as bars in the tracks' lanes.

const ROOM_PER_TRAIN = 13; // pixels of width; with less, unchanged trains recede and lose their labels
const BAR_INSETS = { spare: 7.5, unchanged: 5, kept: 5, other: 5 }; // heights tell bars apart without colour
const DEFAULT_BAR_INSET = 2.5;
const LEAST_BAR_WIDTH = 2.5;
const LONG_STOP_WIDTH = 50;
const TRAIN_LABEL_WIDTH = 110;
const TRAIN_LABEL_HEIGHT = 11;
const UPRIGHT_LABEL_WIDTH = 24;
const LABEL_DISTANCE = 7;

const isShown = (leg) => view.corridor.holds(leg) && inView(leg.departure, leg.arrival);
const segmentOf = (leg) => [x(leg.departure), yOf(leg.from), x(leg.arrival), yOf(leg.to)];
const crossAt = (px, py) => `M${point(px - 4, py - 4)}l8 8m0-8l-8 8`;

/** The path of a route's legs on the corridor, and of its stops at the corridor's stations. */
function pathOf(legs, isRoute = true) {
  let d = "";
  legs.forEach((leg, index) => {
    const before = isRoute ? legs[index - 1] : null;
    if (before?.to === leg.from && view.corridor.place.has(leg.from) && inView(before.arrival, leg.departure)) {
      const [left, right] = edges([before.arrival, leg.departure]);
      if (view.corridor.holds(before) || view.corridor.holds(leg)) d += `M${point(left, yOf(leg.from))}H${right.toFixed(1)}`;
    }
    if (!isShown(leg)) return;
    const [x1, y1, x2, y2] = segmentOf(leg);
    d += `M${point(x1, y1)}L${point(x2, y2)}`;
  });
  return d;
}

/** Draws a train's legs, or loose slots if there is no train. Returns whether any is in view. */
function drawLegs(legs, kind, train) {
  const d = pathOf(legs, Boolean(train));
  let bars = "";
  for (const leg of legs.filter(isShown)) {
    frame.lines.push({ segment: segmentOf(leg), leg, kind, train });
    if (!frame.lanes.includes(leg.track)) continue;
    const [left, right] = edges([leg.departure, leg.arrival]);
    const inset = BAR_INSETS[kind] ?? DEFAULT_BAR_INSET;
    const top = laneTop(leg.track);
    bars += `M${point(left, top + inset)}h${Math.max(right - left, LEAST_BAR_WIDTH).toFixed(1)}v${LANE_HEIGHT - 2 * inset}H${left.toFixed(1)}z`;
    const middle = top + LANE_HEIGHT / 2;
    frame.lines.push({ segment: [left, middle, right, middle], leg, kind, train, isBar: true });
  }
  if (bars) draw(byId("lanes"), "path", `bar ${kind}`, { d: bars });
  if (!d) return false;
  draw(byId("plot"), "path", `line ${kind}`, { d });
  frame.keys.add({ kept: "changed", stranded: "cancelled" }[kind] ?? kind);
  return true;
}

/** The part of a cancelled train's baseline that it will not run. */
function lostLegs(train) {
  const stoppedAt = train.legs.at(-1)?.arrival ?? -Infinity;
  return train.baseline.filter((leg) => leg.departure >= stoppedAt);
}

/** Draws a changed train, thick only where it is off its baseline. */
function drawChanged(train) {
  const isInView = drawLegs(train.legs, "kept", train);
  drawLegs(differing(train.legs, train.baseline), "changed", train);
  return isInView;
}

function drawCancelled(train) {
  const lost = lostLegs(train);
  const drawn = [drawLegs(train.legs, "stranded", train), drawLegs(lost, "cancelled", train)];
  const last = train.legs.at(-1);
  const first = lost.find(view.corridor.holds);
  const [time, station] = last ? [last.arrival, last.to] : first ? [first.departure, first.from] : [train.ready, train.ends?.[0]];
  if (!view.corridor.place.has(station) || !inView(time, time)) return drawn.includes(true);
  draw(byId("plot"), "path", "cross", { d: crossAt(x(time), yOf(station)) });
  frame.lines.push({ segment: [x(time), yOf(station), x(time), yOf(station)], kind: "cancelled", train });
  frame.keys.add("cancelled");
  return true;
}

/** Draws rings where a train comes from, or goes on to, a line that the chart does not show. */
function drawJunctions({ legs }) {
  const { holds } = view.corridor;
  legs.slice(1).forEach((leg, index) => {
    if (holds(leg) === holds(legs[index])) return;
    const time = holds(leg) ? legs[index].arrival : leg.departure;
    if (!inView(time, time)) return;
    draw(byId("plot"), "circle", "junction", { cx: x(time), cy: yOf(leg.from), r: 2.5 });
    frame.keys.add("junction");
  });
}

/** Draws the trains, changed and cancelled ones on top, and returns those to be labelled. */
function drawTrains() {
  const { corridor } = view;
  const inState = (...states) => corridor.trains.filter((train) => states.includes(train.state));
  if (byId("show-spare").checked) drawLegs(corridor.spare, "spare");
  drawLegs(corridor.other, "other");
  const unchanged = inState("unchanged").filter((train) => drawLegs(train.legs, "unchanged", train));
  if (byId("show-baseline").checked) {
    for (const train of inState("changed")) drawLegs(differing(train.baseline, train.legs), "baseline", train);
  }
  const affected = [
    ...inState("cancelled").filter(drawCancelled),
    ...inState("changed", "new").filter(drawChanged),
  ];
  const room = (frame.right - frame.left) / ROOM_PER_TRAIN;
  const crowded = unchanged.length + affected.length > room;
  byId("plot").classList.toggle("crowded", crowded);
  const few = affected.length > room ? [] : affected;
  const labelled = [...new Set([...(view.block?.blocking ?? []), ...few, ...(crowded ? [] : unchanged)])];
  labelled.forEach(drawJunctions);
  return labelled;
}

/** Labels a train each time that it comes onto the corridor, and again after a long stop. */
function labelTrain(train) {
  const legs = train.state === "cancelled" ? [...train.legs, ...lostLegs(train)] : train.legs;
  const visits = [];
  legs.forEach((leg, index) => {
    if (!isShown(leg)) return;
    const before = legs[index - 1];
    if (!before || !isShown(before) || x(leg.departure) - x(before.arrival) > LONG_STOP_WIDTH) visits.push([]);
    visits.at(-1).push(segmentOf(leg));
  });
  for (const segments of visits) labelLine(train, segments);
}

/** Writes a train's id beside the longest segment that has room for it. */
function labelLine(train, segments) {
  const text = shorten(train.id, TRAIN_LABEL_WIDTH, FONTS.label);
  const width = widthOf(text, FONTS.label);
  const heights = segments.flatMap(([, y1, , y2]) => [y1, y2]);
  const [highest, lowest] = [Math.max(Math.min(...heights), frame.top), Math.min(Math.max(...heights), frame.bottom)];
  const rise = ([, y1, , y2]) => Math.round(Math.abs(y2 - y1));
  for (const [x1, y1, x2, y2] of segments.sort((a, b) => rise(b) - rise(a))) {
    // Short labels stay upright, since a lone digit on its side is hard to read.
    const angle = width < UPRIGHT_LABEL_WIDTH ? 0 : Math.atan2(y2 - y1, x2 - x1);
    const [cos, sin] = [Math.cos(angle), Math.sin(angle)];
    const [halfWidth, halfHeight] = [(cos * width + Math.abs(sin) * TRAIN_LABEL_HEIGHT) / 2, (Math.abs(sin) * width + cos * TRAIN_LABEL_HEIGHT) / 2];
    const [aside, above] = angle ? [LABEL_DISTANCE * sin, LABEL_DISTANCE * cos] : [width / 2 + 4, 0];
    for (const share of [0.5, 0.25, 0.75]) {
      const [cx, cy] = [x1 + (x2 - x1) * share + aside, y1 + (y2 - y1) * share - above];
      const [left, top, right, bottom] = [cx - halfWidth, cy - halfHeight, cx + halfWidth, cy + halfHeight];
      if (left < frame.left || right > frame.right || top < highest - 6 || bottom > lowest + 6) continue;
      if (!reserve(left - 1, top - 1, right + 1, bottom + 1)) continue;
      const transform = `translate(${point(cx, cy)}) rotate(${((angle * 180) / Math.PI).toFixed(1)})`;
      draw(byId("plot"), "text", `label middle train ${train.state}`, { y: 4, transform }, text);
      return;
    }
  }
}

/** Joins the points where a train leaves the corridor and comes back to it. */
function detoursOf(legs) {
  const { holds, place } = view.corridor;
  let d = "";
  let exit = null;
  for (const leg of legs) {
    if (!holds(leg) && place.has(leg.from)) exit = leg;
    if (holds(leg) || !exit || !place.has(leg.to)) continue;
    d += `M${point(x(exit.departure), yOf(exit.from))}L${point(x(leg.arrival), yOf(leg.to))}`;
    exit = null;
  }
  return d;
}

/** Lights up the trains that block the chosen request, the chosen train, and what the pointer is on. */
function drawHighlight(hit) {
  const layer = byId("highlight");
  layer.replaceChildren();
  const blocking = view.block?.blocking.map(({ legs }) => pathOf(legs)).join("");
  if (blocking) {
    draw(layer, "path", "line blocking", { d: blocking });
    frame.keys.add("blocking");
  }
  const lit = [view.train, hit?.train ?? (hit?.leg && { legs: [hit.leg], baseline: [] })];
  for (const { legs, baseline } of new Set(lit.filter(Boolean))) {
    draw(layer, "path", "line halo", { d: pathOf(baseline) + pathOf(legs) });
    draw(layer, "path", "line lit-baseline", { d: pathOf(differing(baseline, legs)) });
    draw(layer, "path", "line lit-changed", { d: baseline.length ? pathOf(differing(legs, baseline)) : "" });
    draw(layer, "path", "line away", { d: detoursOf(legs) });
    draw(layer, "path", "line lit", { d: pathOf(legs) });
  }
}
