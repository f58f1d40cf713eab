// Local times as text and as ticks. They use the offsets in the data, never the reader's own time zone.

const MINUTE = 60;
const HOUR = 3600;
const DAY = 86400;
const WEEKDAYS = "Sun Mon Tue Wed Thu Fri Sat".split(" ");
const MONTHS = "Jan Feb Mar Apr May Jun Jul Aug Sep Oct Nov Dec".split(" ");
const TICK_STEPS = [1, 2, 5, 10, 15, 30, 60, 120, 180, 360, 720, 1440, 2880, 10080, 40320].map((m) => m * MINUTE);

const periods = data.offsets.map(([since, offset, name], index) => ({
  since: index ? since : -Infinity,
  until: data.offsets[index + 1]?.[0] ?? Infinity,
  offset,
  name,
}));
const periodAt = (time) => periods.find((period) => time < period.until);

/** A date whose UTC fields read as the railway's clocks do. */
const wallClock = (time) => new Date((data.origin + time + periodAt(time).offset) * 1000);

function dateText(time) {
  const date = wallClock(time);
  return `${WEEKDAYS[date.getUTCDay()]} ${date.getUTCDate()} ${MONTHS[date.getUTCMonth()]}`;
}

const clockText = (time) => wallClock(time).toISOString().slice(11, 19).replace(/:00$/, "");

function isRepeated(time) {
  const own = periodAt(time);
  return periods.some((period) => {
    const twin = time + own.offset - period.offset;
    return period !== own && period.since <= twin && twin < period.until;
  });
}

/** The time, with its date if that is not the timetable's, and its zone in the hour that comes twice. */
function timeText(time) {
  const date = wallClock(time).toISOString().startsWith(data.date) ? "" : `${dateText(time)} `;
  return date + clockText(time) + (isRepeated(time) ? ` ${periodAt(time).name}` : "");
}

/** The times at which the local clock shows a multiple of `step`. */
function ticks(start, end, step) {
  const found = [];
  for (const { since, until, offset } of periods) {
    const shift = data.origin + offset;
    const first = Math.ceil((Math.max(start, since) + shift) / step) * step - shift;
    for (let time = first; time <= end && time < until; time += step) found.push(time);
  }
  return found;
}

/** The stretches of time that no timetable covers. */
function unknownTimes() {
  const gaps = [];
  let reached = -Infinity;
  for (const [start, end] of [...data.covers].sort((a, b) => a[0] - b[0])) {
    if (start > reached) gaps.push([reached, start]);
    reached = Math.max(reached, end);
  }
  return [...gaps, [reached, Infinity]];
}
