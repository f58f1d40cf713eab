// The drawing of trains, baselines and spare slots: as lines in the chart, and as bars in the tracks' lanes.

// Sizes are in pixels.
const BAR_INSETS = { spare: 7.5, unchanged: 5, kept: 5, other: 5 }; // heights tell bars apart without colour
const DEFAULT_BAR_INSET = 2.5;
const LEAST_BAR_WIDTH = 2.5;
const LEAST_STOP_WIDTH = 1; // a narrower stop cannot be seen, and a large day has tens of thousands
const LONG_STOP_WIDTH = 50;
const TRAIN_LABEL_WIDTH = 110;
const TRAIN_LABEL_HEIGHT = 11;
const UPRIGHT_LABEL_WIDTH = 24;
const LABEL_DISTANCE = 7;
const TRAIN_LABEL_ROOM = { besideLine: 4, beyondLine: 6, around: 1 };
const CROSS_SIZE = 8;
const JUNCTION_RADIUS = 2.5;

const isShown = (leg) => view.corridor.holds(leg) && inView(leg.departure, leg.arrival);
const segmentOf = (leg) => [x(leg.departure), yOf(leg.from), x(leg.arrival), yOf(leg.to)];
const crossAt = (px, py) =>
  `M${point(px - CROSS_SIZE / 2, py - CROSS_SIZE / 2)}l${CROSS_SIZE} ${CROSS_SIZE}m0-${CROSS_SIZE}l-${CROSS_SIZE} ${CROSS_SIZE}`;

/** The path of the stop between two legs, if it is in view. */
function stopPath(before, leg) {
  if (!inView(before.arrival, leg.departure) || !(view.corridor.holds(before) || view.corridor.holds(leg))) return "";
  const [left, right] = edges([before.arrival, leg.departure]);
  return right - left < LEAST_STOP_WIDTH ? "" : `M${point(left, yOf(leg.from))}H${tenths(right)}`;
}

/** The path of a route's legs on the corridor, and of its stops at the corridor's stations. */
function pathOf(legs, isRoute = true) {
  let d = "";
  legs.forEach((leg, index) => {
    const before = isRoute ? legs[index - 1] : null;
    if (before?.to === leg.from) d += stopPath(before, leg);
    if (!isShown(leg)) return;
    const [x1, y1, x2, y2] = segmentOf(leg);
    d += `M${point(x1, y1)}L${point(x2, y2)}`;
  });
  return d;
}

/** Draws a train's legs, or loose slots if there is no train. Returns whether any is in view. */
function drawLegs(legs, kind, train, d = pathOf(legs, Boolean(train))) {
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
  if (train.gap.length) return train.gap;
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
  const drawn = [...train.parts.map((part) => drawLegs(part, "stranded", train)), drawLegs(lost, "cancelled", train)];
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
function drawJunctions(legs) {
  const { holds } = view.corridor;
  legs.slice(1).forEach((leg, index) => {
    if (holds(leg) === holds(legs[index])) return;
    const time = holds(leg) ? legs[index].arrival : leg.departure;
    if (!inView(time, time)) return;
    draw(byId("plot"), "circle", "junction", { cx: x(time), cy: yOf(leg.from), r: JUNCTION_RADIUS });
    frame.keys.add("junction");
  });
}

/** Labels a train each time that it comes onto the corridor, and again after a long stop. */
function labelTrain(train) {
  const isLost = train.state === "cancelled" && train.outcome !== "turned short";
  const routes = isLost ? [[...train.legs, ...lostLegs(train)]] : train.parts;
  const visits = [];
  for (const legs of routes) {
    legs.forEach((leg, index) => {
      if (!isShown(leg)) return;
      const before = legs[index - 1];
      if (!before || !isShown(before) || x(leg.departure) - x(before.arrival) > LONG_STOP_WIDTH) visits.push([]);
      visits.at(-1).push(segmentOf(leg));
    });
  }
  const kind = train.booked.length && train.state !== "cancelled" ? "timetabled" : train.state;
  // Its place in the chart tells a train from its namesakes.
  const text = shorten(train.name || train.id, TRAIN_LABEL_WIDTH, FONTS.label);
  // A timetabled train is named where it starts, which leaves the room at the works to the marks of what changed.
  for (const segments of visits) labelLine(text, `train ${kind}`, train.booked.length ? segments : longestFirst(segments));
}

function longestFirst(segments) {
  const rise = ([, y1, , y2]) => Math.round(Math.abs(y2 - y1));
  return segments.sort((a, b) => rise(b) - rise(a));
}

/** Writes a text beside the first segment that has room for it. */
function labelLine(text, kind, segments) {
  const width = widthOf(text, FONTS.label);
  const { besideLine, beyondLine, around } = TRAIN_LABEL_ROOM;
  const heights = segments.flatMap(([, y1, , y2]) => [y1, y2]);
  const [highest, lowest] = [Math.max(Math.min(...heights) - beyondLine, frame.top), Math.min(Math.max(...heights) + beyondLine, frame.bottom)];
  for (const [x1, y1, x2, y2] of segments) {
    // Short labels stay upright, since a lone digit on its side is hard to read.
    const angle = width < UPRIGHT_LABEL_WIDTH ? 0 : Math.atan2(y2 - y1, x2 - x1);
    const [cos, sin] = [Math.cos(angle), Math.sin(angle)];
    const [halfWidth, halfHeight] = [(cos * width + Math.abs(sin) * TRAIN_LABEL_HEIGHT) / 2, (Math.abs(sin) * width + cos * TRAIN_LABEL_HEIGHT) / 2];
    const clearance = Math.min(LABEL_DISTANCE, Math.abs(((x2 - x1) / (y2 - y1 || 1)) * TRAIN_LABEL_HEIGHT) / 2);
    const [aside, above] = angle ? [LABEL_DISTANCE * sin, LABEL_DISTANCE * cos] : [width / 2 + besideLine + clearance, 0];
    for (const share of [0.5, 0.25, 0.75]) {
      const [cx, cy] = [x1 + (x2 - x1) * share + aside, y1 + (y2 - y1) * share - above];
      const [left, top, right, bottom] = [cx - halfWidth, cy - halfHeight, cx + halfWidth, cy + halfHeight];
      if (left < frame.left || right > frame.right || top < highest || bottom > lowest) continue;
      if (!reserve(left - around, top - around, right + around, bottom + around)) continue;
      const transform = `translate(${point(cx, cy)}) rotate(${((angle * 180) / Math.PI).toFixed(1)})`;
      draw(byId("plot"), "text", `label middle ${kind}`, { y: TEXT_DROP, transform }, text);
      return;
    }
  }
}
