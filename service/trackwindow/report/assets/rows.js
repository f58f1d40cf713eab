// The names down the side: the corridor's stations, and the tracks of the lanes.

// Sizes are in pixels.
const ROW_NAME = { height: 13, gap: 12, leader: 10, margin: 4 };
const LANE_TITLE = { width: 300, rise: 5 };
const LANE_INSET = 1;
const DENSE_STATIONS = 35; // with more in view, their lines are fainter

/** Moves ascending heights as little as will keep names apart and within the plot. */
function spread(heights) {
  const [least, most] = [frame.top + ROW_NAME.height / 2, frame.bottom - ROW_NAME.height / 2];
  const clusters = [];
  const topOf = (own) => {
    const length = (own.length - 1) * ROW_NAME.height;
    return clamp(own.reduce((sum, height) => sum + height) / own.length - length / 2, least, most - length);
  };
  for (const height of heights) {
    let own = [height];
    while (clusters.length && topOf(clusters.at(-1)) + clusters.at(-1).length * ROW_NAME.height > topOf(own)) own = [...clusters.pop(), ...own];
    clusters.push(own);
  }
  return clusters.flatMap((own) => own.map((_, index) => topOf(own) + index * ROW_NAME.height));
}

/** The height of each station's name. Landmarks move aside for each other; the rest are named where there is room. */
function placeNames(others, landmarks) {
  const room = Math.floor((frame.bottom - frame.top) / ROW_NAME.height);
  const named = landmarks.slice(0, room).sort((a, b) => yOf(a) - yOf(b));
  const heights = new Map(spread(named.map(yOf)).map((height, index) => [named[index], height]));
  for (const station of others) {
    const isFree = [...heights.values()].every((height) => Math.abs(height - yOf(station)) >= ROW_NAME.height);
    if (isFree && !heights.has(station)) heights.set(station, yOf(station));
  }
  return heights;
}

function drawStations(parent) {
  const { line, place } = view.corridor;
  const shown = line.filter((station) => yOf(station) >= frame.top && yOf(station) <= frame.bottom);
  const works = view.block ? placesAlong(view.block) : [];
  const isAtWorks = (station) => works.includes(place.get(station));
  const endsWorks = (station) => [Math.min(...works), Math.max(...works)].includes(place.get(station));
  const isLandmark = (station) => isJunctionOrEnd(station) || termini.has(station);
  const linesAt = (listed) => listed.map((station) => `M${point(frame.left, yOf(station))}H${frame.right}`).join("");
  draw(parent, "path", `grid station ${shown.length > DENSE_STATIONS ? "dense" : ""}`, { d: linesAt(shown) });
  draw(parent, "path", "grid landmark", { d: linesAt(shown.filter(isLandmark)) });
  const landmarks = new Set([endsWorks, isJunctionOrEnd, isLandmark].flatMap((applies) => shown.filter(applies)));
  for (const [station, height] of placeNames([...shown.filter(isAtWorks), ...shown.slice(0, 1), ...shown.slice(-1), ...shown], [...landmarks])) {
    const weight = isAtWorks(station) ? "strong" : "plain";
    const kind = isLandmark(station) || isAtWorks(station) ? "station" : "station faint";
    drawRowName(parent, `${kind} ${weight}`, height, shorten(stations[station], nameRoom(), FONTS[weight]), stations[station]);
    draw(parent, "path", "leader", { d: `M${point(frame.left - ROW_NAME.leader, height)}L${point(frame.left, yOf(station))}` });
  }
}

const nameRoom = () => frame.left - ROW_NAME.gap - ROW_NAME.margin;

function drawRowName(parent, kind, middle, text, name) {
  const label = draw(parent, "text", `end ${kind}`, { x: frame.left - ROW_NAME.gap, y: middle + TEXT_DROP }, text);
  draw(label, "title", "", {}, name);
}

/** A track's name, cut so that its number stays, since only that tells it from its neighbour. */
function laneName({ name, ends, number }, font) {
  if (number === null || widthOf(name, font) <= nameRoom()) return shorten(name, nameRoom(), font);
  const suffix = `, ${shorten(number, nameRoom() / 2, font)}`;
  const room = nameRoom() - widthOf(` - ${suffix}`, font);
  const shorter = Math.min(room / 2, ...ends.map((station) => widthOf(stations[station], font)));
  return ends.map((station) => shorten(stations[station], room - shorter, font)).join(" - ") + suffix;
}

function drawLaneNames(parent) {
  if (!frame.lanes.length) return;
  const more = frame.lanesLeftOut ? ` (${frame.lanesLeftOut} more not shown)` : "";
  const title = `Track by track: ${shorten(view.block.label, LANE_TITLE.width)}${more}`;
  draw(parent, "text", "faint", { x: frame.left, y: frame.lanesTop - LANE_TITLE.rise }, title);
  for (const track of frame.lanes) {
    const weight = view.block.tracks.includes(track) ? "strong" : "plain";
    drawRowName(parent, `track ${weight}`, laneTop(track) + LANE_HEIGHT / 2, laneName(track, FONTS[weight]), track.name);
    drawBox(parent, "lane", view.time, laneTop(track) + LANE_INSET, laneTop(track) + LANE_HEIGHT - LANE_INSET);
  }
}
