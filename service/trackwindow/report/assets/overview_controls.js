// The controls of the works overview: zoom, filters, the tooltip, and the details of the chosen mark.

const OVERVIEW_ZOOM = { step: 2, shortestView: 6 * HOUR };

// Given a mark and one of its periods, returns what shows them in the chart, or null if nothing can.
let wayToChart;

function showChosenMark(isShown = true) {
  const panel = byId("chosen-mark");
  const { chosen, period } = overview;
  panel.hidden = !chosen || !isShown;
  if (panel.hidden) return;
  const actions = [["Show in the chart", wayToChart(chosen, period)], ["Close", () => chooseMark(null)]];
  const buttons = actions.filter(([, onclick]) => onclick).map(([text, onclick]) => Object.assign(element("button", "", text), { onclick }));
  const details = detailsOf(chosen.index);
  details.firstElementChild.after(element("p", "actions", ...buttons));
  panel.replaceChildren(details);
  panel.scrollTop = 0;
}

function chooseMark(mark, period) {
  Object.assign(overview, { chosen: mark, period });
  markChosen();
  showChosenMark();
}

function goToMark(mark) {
  chooseMark(mark);
  const find = () => byId("overview").querySelector(".sites .mark.current") ?? byId("overview").querySelector(".request.current");
  if (!find()) {
    byId("works-find").value = "";
    byId("works-rejected").checked = false;
    drawOverview();
  }
  find()?.scrollIntoView({ block: "center", inline: "center" });
}

/** Zooms about the chosen window, or else about the middle of the view. */
function zoomOverview(factor) {
  const area = byId("overview");
  const half = (area.clientWidth - overview.names) / 2;
  const closed = overview.chosen?.closed ?? overview.period;
  const share = (closed ? along((closed[0] + closed[1]) / 2) : area.scrollLeft + half) / overview.width;
  overview.zoom = clamp(overview.zoom * factor, 1, Math.max(1, (data.extent[1] - data.extent[0]) / OVERVIEW_ZOOM.shortestView));
  drawOverview();
  area.scrollLeft = share * overview.width - half;
}

function startOverview(findWayToChart) {
  wayToChart = findWayToChart;
  const area = byId("overview");
  const targetOf = (event) => overview.targets.get(event.target.closest(".mark, .trains, .request"));
  area.onclick = (event) => chooseMark(targetOf(event)?.mark ?? null, targetOf(event)?.period);
  area.onpointermove = (event) => {
    const target = event.target.closest(".request") ? null : targetOf(event);
    showBeside(target && event, target && detailsOf(target.mark.index));
  };
  area.onpointerleave = area.onscroll = () => showBeside(null);
  area.onkeydown = (event) => {
    const factor = new Map([["+", OVERVIEW_ZOOM.step], ["=", OVERVIEW_ZOOM.step], ["-", 1 / OVERVIEW_ZOOM.step], ["0", 0]]).get(event.key);
    if (event.key === "Escape") chooseMark(null);
    if (factor === undefined || event.ctrlKey || event.metaKey || event.altKey) return;
    area.focus(); // a mark that had the focus is about to be drawn anew
    zoomOverview(factor);
  };
  byId("works-in").onclick = () => zoomOverview(OVERVIEW_ZOOM.step);
  byId("works-out").onclick = () => zoomOverview(1 / OVERVIEW_ZOOM.step);
  byId("works-fit").onclick = () => zoomOverview(0);
  byId("works-find").oninput = byId("works-rejected").onchange = drawOverview;
  new ResizeObserver(() => requestAnimationFrame(drawOverview)).observe(area);
  drawOverview();
}
