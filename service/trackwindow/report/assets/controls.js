// The redrawing of the whole chart, and its controls: pointer, keys, toolbar and side panel.

const ZOOM_STEP = 1.6;
const KEY_STEP = 0.2; // the share of the view by which an arrow key moves it
const DRAG_THRESHOLD = 4; // pixels
const WHEEL = { pixelsPerLine: 30, mostPixels: 240, pixelsPerZoom: 400 };
const OPTION_WIDTH = 600; // pixels
const LEAST_TIME_MARGIN = 30 * MINUTE;
const TIME_MARGIN_SHARE = 1 / 8;
const LEAST_DISTANCE_MARGIN = 0.02;
const MOST_STATIONS_AT_WORKS = 12;
const corridorLines = [...data.corridors];
let pendingFrame = 0;

function render() {
  cancelAnimationFrame(pendingFrame);
  if (byId("chart-view").hidden) return;
  layOutFrame();
  for (const id of ["axes", "plot", "lanes"]) byId(id).replaceChildren();
  drawBackground(byId("axes"));
  drawTimeAxis(byId("axes"));
  drawStations(byId("axes"));
  drawLaneNames(byId("axes"));
  const anchors = drawBlocks();
  const labelled = drawTrains();
  drawMoments(byId("plot"));
  labelBlocks(anchors);
  labelled.forEach(labelAlterations);
  keepClear(anchors);
  labelled.forEach(labelTrain);
  drawHighlight(null);
  // Legend entries are only added, so that the chart does not change size while it is being moved.
  for (const key of byId("legend").children) key.hidden &&= !frame.keys.has(key.dataset.key);
}

function moveTo(time, distance) {
  setView(time, distance);
  byId("tooltip").hidden = true;
  cancelAnimationFrame(pendingFrame);
  pendingFrame = requestAnimationFrame(render);
}

/** Scales a range about the point at `share` of its length. */
function scaled([start, end], factor, share = 0.5) {
  const pivot = start + (end - start) * share;
  return [pivot - (pivot - start) * factor, pivot + (end - pivot) * factor];
}
const shifted = ([start, end], share) => [start + (end - start) * share, end + (end - start) * share];
const hull = (values) => [Math.min(...values), Math.max(...values)];

function zoomTime(factor, share) {
  moveTo(scaled(view.time, Math.max(factor, SHORTEST_VIEW / (view.time[1] - view.time[0])), share), view.distance);
}
const zoomDistance = (factor, share) => moveTo(view.time, scaled(view.distance, factor, share));
const showAll = () => moveTo(data.extent, [0, 1]);

function addCorridorOption(index, note) {
  const line = corridorLines[index];
  const text = `${stations[line[0]]} – ${stations[line.at(-1)]} (${note})`;
  byId("corridor").append(new Option(shorten(text, OPTION_WIDTH), index));
}

function markBlock(block) {
  view.block?.card.removeAttribute("aria-current");
  view.block = block ?? null;
  view.block?.card.setAttribute("aria-current", "true");
}

function showCorridor(index) {
  byId("corridor").value = index;
  view.corridor = layOut(corridorLines[index]);
  const here = view.corridor.blocks;
  if (!here.includes(view.block)) markBlock(here.find((block) => block.corridor === index) ?? here[0]);
  moveTo(view.time, [0, 1]);
}

function showAlong(legs, note) {
  const line = lineOf(legs);
  let index = corridorLines.findIndex((other) => other.join() === line.join());
  if (index < 0) {
    index = corridorLines.push(line) - 1;
    addCorridorOption(index, note);
  }
  showCorridor(index);
}

/** A range that holds these times, with a margin on either side. */
function around(times) {
  const [start, end] = hull(times.map((time) => clamp(time, ...data.extent)));
  const margin = Math.max(LEAST_TIME_MARGIN, (end - start) * TIME_MARGIN_SHARE);
  return [start - margin, end + margin];
}

/** Of a series' periods it shows `period`, or else the first that the chart has. */
function goToBlock(block, period = block.periods.find(([, end]) => end > data.extent[0])) {
  markBlock(block);
  if (block.corridor === null) return moveTo(view.time, view.distance);
  const { bands, place } = view.corridor;
  const isHere = block.sections.every((section) => bands.has(section)) && block.stations.every(({ station }) => place.has(station));
  if (!isHere) showCorridor(block.corridor);
  const [top, bottom] = hull(placesAlong(block));
  const margin = Math.max(LEAST_DISTANCE_MARGIN, (MOST_STATIONS_AT_WORKS / view.corridor.line.length - (bottom - top)) / 2);
  // Another night's window or alternative would make the view too wide to read.
  const isNear = (times) => times && (!period || (times[0] < period[1] + DAY / 2 && times[1] > period[0] - DAY / 2));
  const times = [period ?? [], block.closed ?? [], ...[block.was, ...block.alternatives].filter(isNear)].flat();
  moveTo(times.length ? around(times) : view.time, [top - margin, bottom + margin]);
}

/** The legs that give a train's line of stations. A timetabled train's gap is part of it. */
const wayOf = (train) => (train.booked.length ? train.booked : train.legs);

function chooseTrain(train) {
  view.train = train;
  const routes = train ? [["route", wayOf(train)], ["baseline", train.booked.length ? [] : train.baseline]].filter(([, legs]) => legs.length) : [];
  const actions = routes.map(([name, legs]) => [`Along ${name}`, () => showAlong(legs, `${name} of ${train.label}`)]);
  showItinerary(train, [...actions, ["Close", () => chooseTrain(null)]]);
  drawHighlight(null);
}

function goToTrain(train) {
  const legs = [...train.legs, ...train.baseline, ...train.booked];
  if (legs.length && !legs.some(view.corridor.holds)) {
    showAlong(wayOf(train).length ? wayOf(train) : train.baseline, `train ${train.label}`);
  }
  const times = legs.length ? legs.flatMap((leg) => [leg.departure, leg.arrival]) : [train.ready ?? view.time[0]];
  moveTo(around(times), [0, 1]);
  chooseTrain(train);
}

function listenToPointer(area) {
  let drag = null;
  const position = (event) => {
    const { left, top } = area.getBoundingClientRect();
    return [event.clientX - left, event.clientY - top];
  };
  area.onpointerdown = (event) => {
    if (event.button !== 0) return;
    drag = { x: event.clientX, y: event.clientY, time: view.time, distance: view.distance, moved: false };
    area.setPointerCapture(event.pointerId);
  };
  area.onpointermove = (event) => {
    if (drag) {
      const [dx, dy] = [drag.x - event.clientX, drag.y - event.clientY];
      drag.moved ||= Math.hypot(dx, dy) > DRAG_THRESHOLD;
      if (!drag.moved) return;
      moveTo(shifted(drag.time, dx / (frame.right - frame.left)), shifted(drag.distance, dy / (frame.last - frame.first)));
      return;
    }
    const hit = hitAt(...position(event));
    area.classList.toggle("pointing", Boolean(hit));
    drawHighlight(hit);
    showTooltip(hit, event);
  };
  area.onpointerup = (event) => {
    const clicked = drag && !drag.moved;
    drag = null;
    if (!clicked) return;
    const hit = hitAt(...position(event));
    chooseTrain(hit?.train ?? null);
    if (!hit?.block) return;
    markBlock(hit.block);
    hit.block.card.closest("details").open = true;
    hit.block.card.scrollIntoView({ block: "nearest" });
    render();
  };
  area.onpointercancel = area.onpointerleave = () => {
    drag = null;
    showTooltip(null);
    drawHighlight(null);
  };
  area.onwheel = (event) => {
    event.preventDefault();
    const [px, py] = position(event);
    const [dx, dy] = [event.deltaX, event.deltaY].map((delta) => delta * (event.deltaMode ? WHEEL.pixelsPerLine : 1));
    const factor = Math.exp(clamp(dy || dx, -WHEEL.mostPixels, WHEEL.mostPixels) / WHEEL.pixelsPerZoom);
    if (event.shiftKey) zoomDistance(factor, (py - frame.first) / (frame.last - frame.first));
    else if (Math.abs(dx) > Math.abs(dy)) moveTo(shifted(view.time, dx / (frame.right - frame.left)), view.distance);
    else zoomTime(factor, (px - frame.left) / (frame.right - frame.left));
  };
}

function listenToKeys(area) {
  const actions = new Map([
    ["ArrowLeft", () => moveTo(shifted(view.time, -KEY_STEP), view.distance)],
    ["ArrowRight", () => moveTo(shifted(view.time, KEY_STEP), view.distance)],
    ["ArrowUp", () => moveTo(view.time, shifted(view.distance, -KEY_STEP))],
    ["ArrowDown", () => moveTo(view.time, shifted(view.distance, KEY_STEP))],
    ["+", () => zoomTime(1 / ZOOM_STEP)],
    ["=", () => zoomTime(1 / ZOOM_STEP)],
    ["-", () => zoomTime(ZOOM_STEP)],
    ["0", showAll],
    ["Escape", () => chooseTrain(null)],
  ]);
  area.onkeydown = (event) => {
    if (!actions.has(event.key) || event.ctrlKey || event.metaKey || event.altKey) return;
    event.preventDefault();
    actions.get(event.key)();
  };
}

function listenToControls() {
  byId("corridor").onchange = (event) => showCorridor(Number(event.target.value));
  byId("time-in").onclick = () => zoomTime(1 / ZOOM_STEP);
  byId("time-out").onclick = () => zoomTime(ZOOM_STEP);
  byId("distance-in").onclick = () => zoomDistance(1 / ZOOM_STEP);
  byId("distance-out").onclick = () => zoomDistance(ZOOM_STEP);
  byId("fit").onclick = showAll;
  byId("show-spare").onchange = byId("show-baseline").onchange = render;

  const find = byId("find");
  find.oninput = () => find.setCustomValidity("");
  find.onchange = () => {
    const wanted = find.value.trim().toLowerCase();
    if (!wanted) return chooseTrain(null);
    const train =
      trains.find(({ label }) => label === find.value) ??
      trains.find(({ id }) => id === find.value) ??
      trains.find(({ label }) => label.toLowerCase() === wanted) ??
      trains.find(({ label }) => label.toLowerCase().startsWith(`${wanted} (`)) ??
      trains.find(({ id, label }) => [id, label].some((text) => text.toLowerCase().includes(wanted)));
    if (train) return goToTrain(train);
    find.setCustomValidity("This plan has no such train.");
    find.reportValidity();
  };
  document.querySelector("aside").onclick = (event) => {
    if (event.target.closest("summary")) return;
    const { train, block } = event.target.closest("[data-train], [data-block]")?.dataset ?? {};
    if (train) {
      showView("chart");
      goToTrain(trains[train]);
    }
    if (block) byId("chart-view").hidden ? goToMark(marks[block]) : goToBlock(blocks[block]);
    // On a narrow page the chart lies above the lists, and would change unseen.
    if (block && !byId("chart-view").hidden) byId("frame").scrollIntoView({ block: "nearest" });
  };
}
