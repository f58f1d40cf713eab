// The search for what the pointer is on, its tooltip, and the itinerary of the chosen train.

const POINTER_REACH = 6; // pixels
const BOX_REACH = 2; // pixels beside a box, so that a sliver can be hit
const LEG_TITLES = { spare: "Spare slot", other: "Train outside this plan" };

function distanceTo([x1, y1, x2, y2], px, py) {
  const [dx, dy] = [x2 - x1, y2 - y1];
  const share = clamp(((px - x1) * dx + (py - y1) * dy) / (dx * dx + dy * dy || 1), 0, 1);
  return Math.hypot(px - x1 - share * dx, py - y1 - share * dy);
}

/** The nearest line within reach, else the smallest box under the pointer. */
function hitAt(px, py) {
  if (px < frame.left || px > frame.right || py < frame.top) return null;
  let hit = null;
  let nearest = POINTER_REACH;
  for (const line of frame.lines) {
    if (Boolean(line.isBar) !== py > frame.bottom) continue;
    const distance = distanceTo(line.segment, px, py);
    // Of lines that coincide, the one drawn last is on top.
    if (distance <= nearest) [hit, nearest] = [line, distance];
  }
  const under = frame.boxes.filter((box) => px >= box.left - BOX_REACH && px <= box.right + BOX_REACH && py >= box.top && py <= box.bottom);
  return hit ?? under.sort((a, b) => a.right - a.left - (b.right - b.left))[0] ?? null;
}

function trainSummary(train) {
  const state = train.state === "cancelled" ? train.outcome : train.state;
  const tags = [train.category, state === "unchanged" ? null : state].filter(Boolean);
  const parts = [element("h3", "", "Train ", isolated(train.label), ...tags.map((tag) => element("bdi", "tag", tag)))];
  if (train.ends) {
    const [origin, destination] = train.ends.map((station) => isolated(stations[station]));
    const runs = train.state !== "cancelled";
    const [leaves, arrives] = runs
      ? [timeText(train.legs[0].departure), timeText(train.legs.at(-1).arrival)]
      : train.booked.length
        ? [timeText(train.booked[0].departure), `${timeText(train.booked.at(-1).arrival)} as booked`]
        : [`(ready ${timeText(train.ready)})`, ""];
    parts.push(element("p", "", origin, ` ${leaves} → `, destination, ` ${arrives}`));
  }
  const since = train.booked.length && train.state === "changed" && train.baseline.length ? "Since the last revision: " : "";
  const notes = [train.note && since + train.note, ...train.alterations].filter(Boolean);
  return [...parts, ...notes.map((note) => element("p", "", note))];
}

function legDetails({ leg, kind, train }) {
  const title = { baseline: "Was", booked: "Booked", cancelled: "Not run", gap: "Not run" }[kind] ?? "Leg";
  const booked = train?.bookedFor.get(leg);
  const stop = (station, time) => [isolated(stations[station]), ` ${timeText(time)}`];
  const rows = [
    [title, ...stop(leg.from, leg.departure), " → ", ...stop(leg.to, leg.arrival)],
    ["Track", isolated(leg.track.name)],
    ...(booked ? [["Booked", `${timeText(booked.departure)} → ${timeText(booked.arrival)} on `, isolated(booked.track.shortName)]] : []),
    // Nobody picks a timetabled train's slots, so their ids say nothing.
    ...(train?.booked.length ? [] : [["Slot", isolated(leg.id), ...(leg.category ? [" for ", isolated(leg.category)] : [])]]),
  ];
  return element("dl", "", ...rows.flatMap(([name, ...value]) => [element("dt", "", name), element("dd", "", ...value)]));
}

function showTooltip(hit, event) {
  if (!hit) return showBeside(null);
  if (hit.block) return showBeside(event, detailsOf(hit.block.index));
  const heading = hit.train ? trainSummary(hit.train) : [element("h3", "", LEG_TITLES[hit.kind])];
  showBeside(event, element("div", "card", ...heading, hit.leg ? legDetails(hit) : ""));
}

const headingRow = (caption) => element("tr", "", ...[caption, "Arr.", "Dep."].map((name) => element("th", "", name)));

/** Each stop, with the track by which the train leaves it. Legs that `others` lacks are bold. */
function itinerary(caption, legs, others) {
  if (!legs.length) return "";
  const off = new Set(others.length ? differing(legs, others) : []);
  const rows = [...legs, null].map((leg, index) => {
    const before = legs[index - 1];
    const track = leg ? element("small", "", "↓ ", isolated(leg.track.shortName)) : "";
    return element(
      "tr",
      off.has(leg) ? "off" : "",
      element("td", "", stations[leg ? leg.from : before.to], track),
      element("td", "time", before ? timeText(before.arrival) : ""),
      element("td", "time", leg ? timeText(leg.departure) : ""),
    );
  });
  return element("table", "", headingRow(caption), ...rows);
}

/** A timetabled train's stations: its times, the booked ones where they differ, and the stretch not run. */
function bookedItinerary(train) {
  const run = new Map(train.legs.map((leg) => [leg.id, leg]));
  const timeCell = (slot, end) => {
    if (!slot) return element("td", "time");
    const leg = run.get(slot.id);
    if (!leg) return element("td", "time not-run", `(${timeText(slot[end])})`);
    const booked = shiftOf(train, leg) ? element("small", "", `booked ${timeText(slot[end])}`) : "";
    return element("td", booked ? "time off" : "time", timeText(leg[end]), booked);
  };
  const trackNote = (slot) => {
    const leg = run.get(slot.id);
    if (!leg) return element("small", "not-run", "↓ not run: bus");
    const isOff = isOnOtherTrack(train, leg);
    return element("small", isOff ? "off" : "", "↓ ", isolated(leg.track.shortName), isOff ? ", the other track" : "");
  };
  const rows = [...train.booked, null].map((slot, index) => {
    const before = train.booked[index - 1];
    const station = element("td", "", stations[slot ? slot.from : before.to], slot ? trackNote(slot) : "");
    return element("tr", "", station, timeCell(before, "arrival"), timeCell(slot, "departure"));
  });
  return element("table", "", headingRow("Route"), ...rows);
}

/** `actions` pairs the text of each button with what it does. */
function showItinerary(train, actions) {
  const panel = byId("chosen");
  panel.hidden = !train;
  if (!train) return;
  const buttons = actions.map(([text, onclick]) => Object.assign(element("button", "", text), { onclick }));
  const caption = ["running", "turned short"].includes(train.outcome) ? "Route" : "Already run";
  panel.replaceChildren(
    ...trainSummary(train),
    element("p", "actions", ...buttons),
    ...(train.booked.length ? [bookedItinerary(train)] : train.parts.map((part) => itinerary(caption, part, train.baseline))),
    itinerary("Baseline", train.baseline, train.legs),
  );
  panel.scrollTop = 0;
  panel.scrollIntoView({ block: "nearest" });
}
