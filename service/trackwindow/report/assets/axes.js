// The grid, the clock along the top, the stations down the side, and marked moments.

// Spacings and widths are in pixels.
const GRID_SPACING = 18;
const HOUR_LABEL_SPACING = 52;
const HOUR_LABEL_WIDTH = 36;
const DATE_LABEL_SPACING = 84;
const LANE_TITLE_WIDTH = 300;
const DENSE_STATIONS = 35; // with more in view, their lines are fainter

function drawTimeAxis(parent) {
  const [start, end] = view.time;
  const perPixel = (end - start) / (frame.right - frame.left);
  const stepOf = (pixels) => TICK_STEPS.find((step) => step / perPixel >= pixels) ?? 365 * DAY;
  const step = stepOf(HOUR_LABEL_SPACING);
  const gridLines = (times) => times.map((time) => `M${point(x(time), frame.top)}V${frame.bottom}`).join("");
  const fine = TICK_STEPS.find((candidate) => candidate / perPixel >= GRID_SPACING && step % candidate === 0) ?? step;
  draw(parent, "path", "grid", { d: gridLines(ticks(start, end, fine)) });

  for (const time of step < DAY ? ticks(start, end, step) : []) {
    if (!reserve(x(time) - HOUR_LABEL_WIDTH / 2, frame.top - 16, x(time) + HOUR_LABEL_WIDTH / 2, frame.top - 4)) continue;
    draw(parent, "text", "middle faint hour", { x: x(time), y: frame.top - 6 }, clockText(time));
  }
  const midnights = ticks(start, end, Math.max(DAY, stepOf(DATE_LABEL_SPACING)));
  draw(parent, "path", "grid day", { d: gridLines(midnights) });
  // From the right, so that the sliver of a day at the left edge gives direction to the whole day after it.
  for (const time of [start, ...midnights].reverse()) {
    const right = x(time) + widthOf(dateText(time));
    if (right > frame.right + 20 || !reserve(x(time), 4, right + 6, 20)) continue;
    draw(parent, "text", "strong date", { x: x(time), y: 17 }, dateText(time));
  }
}

function drawStations(parent) {
  const worksAt = new Set(view.block ? placesAlong(view.block) : []);
  const isAtWorks = (station) => worksAt.has(view.corridor.place.get(station));
  const shown = view.corridor.line.filter((station) => yOf(station) >= frame.top && yOf(station) <= frame.bottom);
  const d = shown.map((station) => `M${point(frame.left - 4, yOf(station))}H${frame.right}`).join("");
  draw(parent, "path", `grid station ${shown.length > DENSE_STATIONS ? "dense" : ""}`, { d });
  // Where names would collide, those at the works and at the two ends come first.
  for (const station of new Set([...shown.filter(isAtWorks), ...shown.slice(0, 1), ...shown.slice(-1), ...shown])) {
    if (!reserve(0, yOf(station) - 6, frame.left, yOf(station) + 6)) continue;
    drawRowName(parent, "station", isAtWorks(station) ? "strong" : "plain", yOf(station), stations[station]);
  }
}

function drawRowName(parent, kind, weight, middle, name) {
  const place = { x: frame.left - 8, y: middle + 4 };
  const label = draw(parent, "text", `end ${kind} ${weight}`, place, shorten(name, frame.left - 14, FONTS[weight]));
  draw(label, "title", "", {}, name);
}

function drawBackground(parent) {
  for (const gap of unknownTimes()) {
    const seen = gap.map((time) => clamp(time, ...view.time));
    if (x(seen[1]) - x(seen[0]) < 1) continue;
    drawBox(parent, "box unknown", seen, frame.top, frame.bottom);
    frame.keys.add("unknown");
  }
  if (data.now !== null) drawBox(parent, "past", [-Infinity, data.now], frame.top, frame.bottom);
}

function drawMoments(parent) {
  const moments = periods.slice(1).map((period, index) => {
    const direction = period.offset > periods[index].offset ? "forward" : "back";
    return [period.since, `Clocks go ${direction}: ${periods[index].name} to ${period.name}`];
  });
  if (data.now !== null) moments.push([data.now, `Now ${timeText(data.now)}`]);
  moments.filter(([time]) => inView(time, time)).forEach(([time, text], row) => {
    draw(parent, "path", "moment", { d: `M${point(x(time), frame.top)}V${frame.bottom}` });
    const left = x(time) + widthOf(text) + 4 > frame.right ? x(time) - widthOf(text) - 4 : x(time) + 4;
    const bottom = frame.top + 24 + row * LABEL_HEIGHT;
    reserve(left, bottom - 11, left + widthOf(text), bottom + 2);
    draw(parent, "text", "label strong", { x: left, y: bottom }, text);
  });
}

function drawLaneNames(parent) {
  if (!frame.lanes.length) return;
  const more = frame.lanesLeftOut ? ` (${frame.lanesLeftOut} more not shown)` : "";
  const title = `Track by track: ${shorten(view.block.label, LANE_TITLE_WIDTH)}${more}`;
  draw(parent, "text", "faint", { x: frame.left, y: frame.lanesTop - 5 }, title);
  for (const track of frame.lanes) {
    const weight = view.block.tracks.includes(track) ? "strong" : "plain";
    drawRowName(parent, "track", weight, laneTop(track) + LANE_HEIGHT / 2, track.id);
    drawBox(parent, "lane", view.time, laneTop(track) + 1, laneTop(track) + LANE_HEIGHT - 1);
  }
}
