// The drawing of all trains in their layers, and of the highlight on some.

const ROOM_PER_TRAIN = 13; // pixels of width; with less, unchanged trains recede and lose their labels

/** Draws the trains, those that are affected on top, and returns those to be labelled. */
function drawTrains() {
  const { corridor } = view;
  const kinds = groupBy(corridor.trains, (train) => {
    if (train.state === "cancelled") return train.outcome === "turned short" ? "altered" : "cancelled";
    if (train.bookedFor.size) return "altered";
    return train.state === "unchanged" || train.booked.length ? "unchanged" : "changed";
  });
  const ofKind = (kind) => kinds.get(kind) ?? [];
  if (byId("show-spare").checked) drawLegs(corridor.spare, "spare");
  drawLegs(corridor.other, "other");
  const unchanged = ofKind("unchanged").filter((train) => drawLegs(train.legs, "unchanged", train));
  if (byId("show-baseline").checked) {
    ofKind("altered").forEach(drawBookedPath);
    for (const train of corridor.trains.filter(({ state }) => state === "changed")) {
      drawLegs(differing(train.baseline, [...train.legs, ...train.booked]), "baseline", train);
    }
  }
  const affected = [
    ...ofKind("cancelled").filter(drawCancelled),
    ...ofKind("changed").filter(drawChanged),
    ...ofKind("altered").filter(drawAltered),
  ];
  const room = (frame.right - frame.left) / ROOM_PER_TRAIN;
  const crowded = unchanged.length + affected.length > room;
  byId("plot").classList.toggle("crowded", crowded);
  ofKind("altered").forEach((train) => drawTurns(byId("plot"), train));
  const few = affected.length > room ? [] : affected;
  const labelled = [...new Set([...(view.block?.blocking ?? []), ...few, ...(crowded ? [] : unchanged)])];
  for (const train of labelled) train.parts.forEach(drawJunctions);
  return labelled;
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
  const blocking = view.block?.blocking.map(({ parts }) => pathOfParts(parts)).join("");
  if (blocking) {
    draw(layer, "path", "line blocking", { d: blocking });
    frame.keys.add("blocking");
  }
  for (const train of new Set([view.train, hit?.train].filter(Boolean))) lightUp(layer, train);
  if (hit?.leg && !hit.train) {
    for (const kind of ["halo", "lit"]) draw(layer, "path", `line ${kind}`, { d: pathOf([hit.leg]) });
  }
}

function lightUp(layer, train) {
  const { legs, parts, baseline, booked, bookedFor } = train;
  const paths = {
    halo: pathOf(baseline) + pathOfParts(parts) + pathOf(train.gap),
    "lit-baseline": pathOf(differing(baseline, [...legs, ...booked])),
    "lit-booked": pathOf(bookedPathOf(train)),
    "lit-gap": pathOf(train.gap, false),
    "lit-changed": pathOfParts(
      parts.map((part) => (booked.length ? part.filter((leg) => bookedFor.has(leg)) : baseline.length ? differing(part, baseline) : [])),
    ),
    away: parts.map(detoursOf).join(""),
    lit: pathOfParts(parts),
  };
  for (const [kind, d] of Object.entries(paths)) draw(layer, "path", `line ${kind}`, { d });
  drawTurns(layer, train);
}
