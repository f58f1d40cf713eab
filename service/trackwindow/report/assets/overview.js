// The drawing of the works overview: a row for each worksite and for each crew, along one time axis.

// Widths are in pixels.
const OVERVIEW = { namesShare: 0.4, namePadding: 24, endMargin: 66, leastMark: 4, hourSpacing: 34, dateSpacing: 56, tickWidth: 13 };
const TEXT_ROOM = { besideMark: 3, aroundCount: 11, inClosure: 8, inBar: 4, between: 6 };
const LEAST_SHADE_WIDTH = 1;
const SITE_SHARE = { least: 0.3, most: 0.6 }; // of the two columns of names
const MOST_SHARE_FOR_CREWS = 0.36; // of the height; crews that take less stay in view
const CREWS_TITLE = "Crews and machines";
const WITHOUT_WINDOW = { rejected: "rejected", waiting: "not planned yet", elsewhere: "answered on other days" };

const marks = data.overview.marks.map((mark, index) => ({ ...mark, index }));
const marksAt = (indexes) => indexes.map((index) => marks[index]);
const worksites = data.overview.sites.map(({ name, lanes }) => ({ name, lanes: lanes.map((lane) => ({ ...lane, marks: marksAt(lane.marks) })) }));
const crews = data.overview.crews.map((crew) => ({ ...crew, marks: marksAt(crew.marks).sort((a, b) => a.closed[0] - b.closed[0]) }));

// `zoom` is the axis's length in screenfuls. `targets` gives the mark and the period of each node that has details.
const overview = { zoom: 1, chosen: null, period: undefined, names: 0, width: 0, targets: new Map(), keys: new Set() };

const along = (time) => ((clamp(time, ...data.extent) - data.extent[0]) / (data.extent[1] - data.extent[0] || 1)) * overview.width;
const isOnAxis = ([start, end]) => end >= data.extent[0] && start <= data.extent[1] && end >= start;
const rightOf = (times) => Math.max(along(times[1]), along(times[0]) + OVERVIEW.leastMark);

function putAt(strip, node, left, width) {
  node.style.left = `${left}px`;
  if (width !== undefined) node.style.width = `${width}px`;
  return strip.appendChild(node);
}

function putOver(strip, node, times) {
  overview.keys.add(node.className);
  return putAt(strip, node, along(times[0]), rightOf(times) - along(times[0]));
}

function putMark(strip, className, mark, times, sign = "") {
  const node = element("button", className, rightOf(times) - along(times[0]) >= OVERVIEW.tickWidth ? sign : "");
  node.setAttribute("aria-label", `${mark.label}, ${dateText(times[0])} ${clockText(times[0])}, ${WITHOUT_WINDOW[mark.kind] ?? mark.kind}`);
  overview.targets.set(node, { mark, period: mark.closed ? undefined : times });
  return putOver(strip, node, times);
}

function putWindow(strip, mark) {
  const className = `mark ${mark.kind}${mark.confirmed && mark.kind === "window" ? " confirmed" : ""}`;
  return putMark(strip, className, mark, mark.closed, mark.confirmed ? "✓" : "");
}

/** Writes the count of trains, and the first of the texts that fits, between a mark and the next. */
function putCaption(strip, { mark, right, texts }, until) {
  const caption = element("span", `caption ${mark.kind}`);
  let room = until - right - 2 * TEXT_ROOM.besideMark;
  if (mark.trains) {
    const count = element("span", mark.lost ? "trains lost" : "trains", `${mark.trains}${mark.lost ? "!" : ""}`);
    room -= widthOf(count.textContent, FONTS.strongLabel) + TEXT_ROOM.aroundCount;
    overview.keys.add(count.className);
    overview.targets.set(count, { mark });
    caption.append(count);
  }
  caption.append(isolated(texts.find((text) => widthOf(text, FONTS.label) <= room) ?? ""));
  putAt(strip, caption, right + TEXT_ROOM.besideMark);
}

function putCaptions(strip, captions) {
  captions.sort((a, b) => a.left - b.left);
  captions.forEach((caption, index) => {
    if (caption.texts) putCaption(strip, caption, captions[index + 1]?.left ?? overview.width + OVERVIEW.endMargin);
  });
}

function windowTexts(mark) {
  const [clock, end] = mark.closed.map(clockText);
  const start = mark.closed[0] < data.extent[0] ? `${dateText(mark.closed[0])} ${clock}` : clock;
  const times = mark.openEnded ? `from ${start} until reopened` : `${start}–${end}`;
  return [[times, ...mark.holds].join(" "), times, start];
}

function laneStrip(lane) {
  const strip = element("div", "strip");
  const captions = [];
  const note = (mark, times, texts) => captions.push({ mark, left: along(times[0]), right: rightOf(times), texts });
  for (const period of lane.periods.filter(isOnAxis)) putOver(strip, element("span", "period"), period);
  for (const mark of lane.marks) {
    if (mark.closed && isOnAxis(mark.closed)) {
      const bar = putWindow(strip, mark);
      // A bar that runs to the end of the axis leaves no room beside it.
      const inside = mark.kind === "imposed" && windowTexts(mark).find((text) => widthOf(text, FONTS.strongLabel) + TEXT_ROOM.inClosure <= rightOf(mark.closed) - along(mark.closed[0]));
      if (inside) bar.textContent = inside;
      note(mark, mark.closed, inside ? [] : windowTexts(mark));
    }
    const [className, sign] = mark.kind === "rejected" ? ["mark rejected", "×"] : ["mark waiting", "?"];
    (mark.closed ? [] : mark.periods.filter(isOnAxis)).forEach((period, index, all) => {
      putMark(strip, className, mark, period, sign);
      note(mark, period, index + 1 < all.length ? null : [...mark.reasons, WITHOUT_WINDOW[mark.kind]]);
    });
  }
  for (const mark of lane.marks) {
    for (const times of mark.alternatives.filter(isOnAxis)) putMark(strip, "mark fits", mark, times);
  }
  putCaptions(strip, captions);
  return strip;
}

/** A window is named on its bar or beside it. Those too close for that are named together, after the last. */
function crewStrip(crew) {
  const strip = element("div", "strip");
  const captions = [];
  for (const mark of crew.marks.filter(({ closed }) => isOnAxis(closed))) {
    const [start] = mark.closed;
    if (mark.transfer) putOver(strip, element("span", "transfer"), [start - mark.transfer, start]);
    const bar = putWindow(strip, mark);
    const [left, last] = [along(start - mark.transfer), captions.at(-1)];
    const inside = `${bar.textContent} ${mark.label}`.trim();
    if (widthOf(inside, FONTS.strongLabel) + TEXT_ROOM.inBar <= rightOf(mark.closed) - along(start)) {
      bar.textContent = inside;
      captions.push({ left });
      continue;
    }
    const joins = last?.names && left - last.right < widthOf(last.names[0], FONTS.label) + TEXT_ROOM.between && start - last.end < DAY / 2;
    const before = joins ? captions.pop() : { left, names: [] };
    const names = [...before.names, mark.label];
    const texts = [names.join(", "), ...(names.length > 1 ? [`${names[0]} +${names.length - 1}`, `${names.length} works`] : [])];
    captions.push({ mark: { kind: "window" }, left: before.left, right: rightOf(mark.closed), end: mark.closed[1], names, texts });
  }
  putCaptions(strip, captions);
  return strip;
}

function nameCell(className, name, ...more) {
  return Object.assign(element("div", className, isolated(name), ...more), { title: name });
}

/** A series that has windows is not marked for nights beyond the axis, which no timetable covers. */
function isRejected(lane) {
  const rejections = lane.marks.filter(({ kind }) => kind === "rejected");
  return rejections.length === lane.marks.length || rejections.some(({ periods }) => periods.some(isOnAxis));
}

function laneRow(site, lane, index) {
  const request = nameCell(isRejected(lane) ? "request rejected" : "request", lane.label, element("small", "", lane.note));
  request.title = `${lane.label} ${lane.note}`;
  overview.targets.set(request, { mark: lane.marks[0] });
  const names = element("div", "names", nameCell("site", index ? "" : site.name), request);
  return element("div", index ? "row" : "row first", names, laneStrip(lane));
}

function crewRow(crew) {
  const names = element("div", "names", nameCell("site", crew.name), element("div", "request", element("small", "", `${crew.note} of work`)));
  return element("div", "row first", names, crewStrip(crew));
}

/** The local midnights and hours that there is room to name. */
function overviewTicks() {
  const perPixel = (data.extent[1] - data.extent[0]) / overview.width;
  const stepOf = (pixels, least) => TICK_STEPS.find((step) => step >= least && step / perPixel >= pixels) ?? 365 * DAY;
  const hourStep = stepOf(OVERVIEW.hourSpacing, HOUR);
  return { dates: ticks(...data.extent, stepOf(OVERVIEW.dateSpacing, DAY)), hours: hourStep < DAY ? ticks(...data.extent, hourStep) : [] };
}

function axisRow({ dates, hours }) {
  const strip = element("div", "strip");
  const starts = dates[0] === data.extent[0] ? dates : [data.extent[0], ...dates];
  starts.forEach((time, index) => {
    const room = (index + 1 < starts.length ? along(starts[index + 1]) : overview.width + OVERVIEW.endMargin) - along(time);
    const text = [dateText(time), dateText(time).replace(/ \D+$/, "")].find((text) => widthOf(text) + TEXT_ROOM.between <= room);
    if (text) putAt(strip, element("span", "day", element("b", "", text)), along(time), room);
  });
  for (const time of hours.filter((time) => along(time) > OVERVIEW.tickWidth / 2)) putAt(strip, element("span", "hour", clockText(time).slice(0, 2)), along(time));
  return element("div", "row axis", element("div", "names", element("div", "site", "Worksite"), element("div", "request", "Request")), strip);
}

function backdrop({ dates, hours }) {
  const layer = element("div", "backdrop");
  for (const gap of unknownTimes().filter((gap) => along(gap[1]) - along(gap[0]) >= LEAST_SHADE_WIDTH)) putOver(layer, element("span", "shade unknown"), gap);
  if (data.now > data.extent[0] && data.now !== null) putOver(layer, element("span", "shade past"), [data.extent[0], data.now]);
  for (const time of hours) putAt(layer, element("span", "rule"), along(time));
  for (const time of dates) putAt(layer, element("span", "rule midnight"), along(time));
  return layer;
}

/** The rows of the requests that the toolbar's filters leave. */
function filteredRows() {
  const wanted = byId("works-find").value.trim().toLowerCase();
  const matches = (...texts) => texts.some((text) => text.toLowerCase().includes(wanted));
  const keeps = (site, lane) =>
    matches(site.name, lane.label, ...lane.marks.flatMap((mark) => mark.holds)) &&
    (!byId("works-rejected").checked || isRejected(lane));
  return worksites.flatMap((site) => site.lanes.filter((lane) => keeps(site, lane)).map((lane, index) => laneRow(site, lane, index)));
}

/** The widths that the two columns of names would like. */
function nameWidths() {
  const lanes = worksites.flatMap((site) => site.lanes);
  const columns = [[CREWS_TITLE, ...[...worksites, ...crews].map(({ name }) => name)], ["Request", ...lanes.map(({ label, note }) => `${label} ${note}`)]];
  return columns.map((names, column) => Math.max(...names.map((name) => widthOf(name, column ? FONTS.plain : FONTS.strong))) + OVERVIEW.namePadding);
}

function drawOverview() {
  const area = byId("overview");
  if (!area.clientWidth) return;
  const { scrollLeft, scrollTop } = area;
  const [siteWidth, requestWidth] = nameWidths();
  overview.names = Math.round(Math.min(siteWidth + requestWidth, area.clientWidth * OVERVIEW.namesShare));
  area.style.setProperty("--site", `${clamp(siteWidth / (siteWidth + requestWidth), SITE_SHARE.least, SITE_SHARE.most) * 100}%`);
  overview.width = Math.max(1, (area.clientWidth - overview.names - OVERVIEW.endMargin) * overview.zoom);
  overview.targets.clear();
  area.style.setProperty("--names", `${overview.names}px`);
  area.style.setProperty("--strip", `${overview.width + OVERVIEW.endMargin}px`);
  const times = overviewTicks();
  const crewsTitle = element("div", "row title", element("div", "names", element("div", "site", CREWS_TITLE)));
  const crewRows = crews.length ? element("div", "crews", backdrop(times), crewsTitle, ...crews.map(crewRow)) : "";
  area.replaceChildren(axisRow(times), element("div", "sites", backdrop(times), ...filteredRows()), crewRows);
  if (crewRows) crewRows.classList.toggle("pinned", crewRows.offsetHeight <= area.clientHeight * MOST_SHARE_FOR_CREWS);
  area.scrollTo(scrollLeft, scrollTop);
  for (const key of byId("works-legend").children) key.hidden = !overview.keys.has(key.dataset.key);
  markChosen();
}

/** Rings the chosen mark wherever it is drawn, and its request's other windows more faintly. */
function markChosen() {
  const { chosen } = overview;
  for (const [node, { mark }] of overview.targets) {
    node.classList.toggle("current", mark === chosen);
    node.classList.toggle("related", mark !== chosen && mark.label === chosen?.label);
  }
}
