// The grid, the clock along the top, and marked moments.

// Spacings and widths are in pixels.
const GRID_SPACING = 18;
const HOUR_LABEL_SPACING = 52;
const HOUR_LABEL_WIDTH = 36;
const DATE_LABEL_SPACING = 84;
const HOUR_LABEL = { top: 16, baseline: 6, bottom: 4 }; // above the plot
const DATE_LABEL = { top: 4, baseline: 17, bottom: 20, gap: 6, overhang: 20 };
const MOMENT_LABEL = { gap: 4, baseline: 24, descent: 2 };

function drawTimeAxis(parent) {
  const [start, end] = view.time;
  const perPixel = (end - start) / (frame.right - frame.left);
  const stepOf = (pixels) => TICK_STEPS.find((step) => step / perPixel >= pixels) ?? 365 * DAY;
  const step = stepOf(HOUR_LABEL_SPACING);
  const gridLines = (times) => times.map((time) => `M${point(x(time), frame.top)}V${frame.bottom}`).join("");
  const fine = TICK_STEPS.find((candidate) => candidate / perPixel >= GRID_SPACING && step % candidate === 0) ?? step;
  draw(parent, "path", "grid", { d: gridLines(ticks(start, end, fine)) });

  for (const time of step < DAY ? ticks(start, end, step) : []) {
    if (!reserve(x(time) - HOUR_LABEL_WIDTH / 2, frame.top - HOUR_LABEL.top, x(time) + HOUR_LABEL_WIDTH / 2, frame.top - HOUR_LABEL.bottom)) continue;
    draw(parent, "text", "middle faint hour", { x: x(time), y: frame.top - HOUR_LABEL.baseline }, clockText(time));
  }
  const midnights = ticks(start, end, Math.max(DAY, stepOf(DATE_LABEL_SPACING)));
  draw(parent, "path", "grid day", { d: gridLines(midnights) });
  // From the right, so that the sliver of a day at the left edge gives way to the whole day after it.
  for (const time of [start, ...midnights].reverse()) {
    const right = x(time) + widthOf(dateText(time));
    if (right > frame.right + DATE_LABEL.overhang || !reserve(x(time), DATE_LABEL.top, right + DATE_LABEL.gap, DATE_LABEL.bottom)) continue;
    draw(parent, "text", "strong date", { x: x(time), y: DATE_LABEL.baseline }, dateText(time));
  }
}

function drawBackground(parent) {
  for (const gap of unknownTimes()) {
    const seen = gap.map((time) => clamp(time, ...view.time));
    if (x(seen[1]) - x(seen[0]) < LEAST_SHADE_WIDTH) continue;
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
    const room = widthOf(text) + MOMENT_LABEL.gap;
    const left = x(time) + room > frame.right ? x(time) - room : x(time) + MOMENT_LABEL.gap;
    const bottom = frame.top + MOMENT_LABEL.baseline + row * LABEL_HEIGHT;
    reserve(left, bottom - LABEL_ASCENT, left + widthOf(text), bottom + MOMENT_LABEL.descent);
    draw(parent, "text", "label strong", { x: left, y: bottom }, text);
  });
}
