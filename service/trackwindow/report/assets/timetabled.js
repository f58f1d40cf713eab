// The drawing of timetabled trains that are altered: late legs, legs on the other track, and short turns.

const LEAST_BOOKED_DISTANCE = 2; // pixels
const TURN_SIZE = { roomy: 8, crowded: 5.5 }; // pixels

const isCrowded = () => byId("plot").classList.contains("crowded");
const pathOfParts = (parts) => parts.map((part) => pathOf(part)).join("");

/** The booked slots of the legs that run late. */
const bookedPathOf = (train) => train.legs.filter((leg) => shiftOf(train, leg)).map((leg) => train.bookedFor.get(leg));

function drawBookedPath(train) {
  // A booked slot that the train's own line would hide shows in the lanes alone.
  const isApart = (leg) => x(leg.departure) - x(train.bookedFor.get(leg).departure) >= LEAST_BOOKED_DISTANCE;
  const shown = [...train.bookedFor].filter(([leg, slot]) => isApart(leg) || frame.lanes.includes(slot.track));
  const d = pathOf(shown.filter(([leg]) => isApart(leg)).map(([, slot]) => slot));
  drawLegs(shown.map(([, slot]) => slot), "booked", train, d);
}

/** The stop at which a train starts to run late. */
function holdsOf(train, part) {
  const isHeld = (leg, index) => index && shiftOf(train, leg) && !shiftOf(train, part[index - 1]);
  return part.map((leg, index) => (isHeld(leg, index) ? stopPath(part[index - 1], leg) : "")).join("");
}

/** Draws each part by itself, and the gap. Returns whether any is in view. */
function drawAltered(train) {
  let isInView = drawLegs(train.gap, "gap", train, pathOf(train.gap, false));
  for (const part of train.parts) {
    const late = part.filter((leg) => shiftOf(train, leg));
    const otherTrack = part.filter((leg) => isOnOtherTrack(train, leg));
    isInView = drawLegs(part.filter((leg) => !train.bookedFor.has(leg)), "unchanged", train, pathOf(part)) || isInView;
    drawLegs(late.filter((leg) => !otherTrack.includes(leg)), "retimed", train, pathOf(late) + holdsOf(train, part));
    if (!drawLegs(otherTrack, "other-track", train)) continue;
    draw(byId("plot"), "path", "line core", { d: pathOf(otherTrack) });
    draw(byId("plot"), "path", "line core late", { d: pathOf(otherTrack.filter((leg) => late.includes(leg))) });
  }
  return isInView;
}

/** Draws a square where a part ends short of the train's destination, or starts beyond its origin. */
function drawTurns(layer, train) {
  if (train.outcome !== "turned short") return;
  const size = isCrowded() ? TURN_SIZE.crowded : TURN_SIZE.roomy;
  const [before, after] = train.parts.length > 1 ? train.parts : startsAtOrigin(train) ? [train.legs, []] : [[], train.legs];
  const turns = [...before.slice(-1).map((leg) => [leg.arrival, leg.to]), ...after.slice(0, 1).map((leg) => [leg.departure, leg.from])];
  for (const [time, station] of turns) {
    if (!view.corridor.place.has(station) || !inView(time, time)) continue;
    const [px, py] = [x(time), yOf(station)];
    draw(layer, "path", "turn", { d: `M${point(px - size / 2, py - size / 2)}h${size}v${size}h${-size}z` });
    frame.keys.add("turn");
  }
}

const startsAtOrigin = ({ legs, booked, ends }) => (booked.length ? legs[0].id === booked[0].id : legs[0].from === ends?.[0]);

/** Writes by how much a train is late where it is latest, and marks its gap as a bus's. */
function labelAlterations(train) {
  const most = Math.max(0, ...train.legs.map((leg) => shiftOf(train, leg)));
  const latest = train.legs.filter((leg) => most && shiftOf(train, leg) === most && isShown(leg));
  if (latest.length) labelLine(`+${+(most / MINUTE).toFixed(1)}`, "strong retimed", latest.map(segmentOf));
  const gap = train.outcome === "turned short" && !isCrowded() ? train.gap.filter(isShown) : [];
  if (gap.length) labelLine("bus", "strong cancelled", gap.map(segmentOf));
}
