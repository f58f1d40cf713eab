// The opening of the page: its tabs, its menus, and the view that it shows first.

const LEAST_LISTS_WITH_CONTENTS = 4;

/** Shows the chart or the works overview. */
function showView(name) {
  for (const other of ["chart", "works"]) {
    byId(`${other}-view`).hidden = other !== name;
    byId(`${other}-tab`).setAttribute("aria-pressed", other === name);
  }
  if (name === "works") {
    showItinerary((view.train = null));
    drawOverview();
  } else if (view.corridor) render();
  showChosenMark(name === "works");
}

function startTabs() {
  for (const name of ["chart", "works"]) byId(`${name}-tab`).onclick = () => showView(name);
  startOverview((mark, period) => {
    if (blocks[mark.index].corridor === null) return null;
    return () => {
      showView("chart");
      goToBlock(blocks[mark.index], period);
    };
  });
  showView(data.opensOnOverview ? "works" : "chart");
}

/** Opens on an imposed closure, or else the first window, or else a rejection. A named corridor is shown whole. */
function showFirstBlock() {
  showCorridor(0);
  const candidates = data.opensOnCorridor ? view.corridor.blocks : blocks.filter(({ corridor }) => corridor !== null);
  const ofKind = (kind) => candidates.filter((block) => block.kind === kind);
  const isOver = ({ closed }) => data.now !== null && closed[1] <= data.now;
  const ahead = [...ofKind("imposed"), ...ofKind("window").sort((a, b) => a.closed[0] - b.closed[0])];
  const first = ahead.find((block) => !isOver(block)) ?? ahead[0] ?? ofKind("rejected")[0];
  if (!first) return;
  if (!data.opensOnCorridor) showCorridor(first.corridor);
  goToBlock(first);
  if (!data.opensOnCorridor) return;
  showCorridor(0);
  markBlock(first);
}

/** Links to the lists, since a few rejections can fill the panel. */
function fillContents() {
  const lists = [...document.querySelectorAll("aside > details")];
  const linkTo = (list) => {
    const onclick = () => {
      list.open = true;
      list.scrollIntoView();
    };
    return Object.assign(element("button", "link", list.firstElementChild.textContent), { onclick });
  };
  byId("contents").append(...lists.map(linkTo));
  byId("contents").hidden = lists.length < LEAST_LISTS_WITH_CONTENTS;
}

function start() {
  fillContents();
  for (const key of byId("legend").children) key.hidden = true;
  startTabs();
  if (!corridorLines.length) {
    byId("toolbar").hidden = true;
    byId("frame").replaceWith(element("p", "empty", "The timetable has no tracks to draw."));
    return;
  }
  const requestsOn = groupBy(blocks, (block) => block.corridor);
  corridorLines.forEach((line, index) => {
    const labels = new Set(requestsOn.get(index)?.map((block) => block.label));
    addCorridorOption(index, [...labels].join(", ") || `${line.length} stations`);
  });
  for (const train of trains) byId("train-names").append(new Option("", train.label));
  byId("show-spare").parentNode.hidden = !spareSlots.length;
  listenToPointer(byId("frame"));
  listenToKeys(byId("frame"));
  listenToControls();
  showFirstBlock();
  render();
  new ResizeObserver(() => moveTo(view.time, view.distance)).observe(byId("frame"));
}

start();
