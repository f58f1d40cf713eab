// The chart's stations, trains and blocks, unpacked from the page's data.

const stations = data.stations;

// The limits on a section's height, as multiples of the mean.
const SECTION_HEIGHT = { least: 0.5, leastWithWorks: 1.25, most: 3 };

const sectionOf = (one, other) => Math.min(one, other) * stations.length + Math.max(one, other);

const tracks = data.tracks.map(([name, one, other, number], index) => ({
  name,
  ends: [one, other],
  number,
  shortName: number === null ? name : `track ${number}`, // where its section is plain
  section: sectionOf(one, other),
  runningTime: data.runningTimes[index] ?? 0,
}));
const tracksOfSection = groupBy(tracks, (track) => track.section);
const sectionsAt = groupBy([...tracksOfSection.values()].flatMap(([track]) => track.ends), (station) => station);
/** Whether lines meet or end at the station. */
const isJunctionOrEnd = (station) => sectionsAt.get(station)?.length !== 2;

const slots = data.slots.map(([id, track, from, to, departure, length, category]) => ({
  id,
  track: tracks[track],
  section: sectionOf(from, to),
  from,
  to,
  departure,
  arrival: departure + length,
  category,
}));
const slotsAt = (indexes) => indexes.map((index) => slots[index]);

/** A train's `booked` slots are empty unless it is timetabled. `bookedFor` has those of its moved legs. */
function unpackTrain(train) {
  const [parts, booked] = [train.parts.map(slotsAt), slotsAt(train.booked)];
  const legs = parts.flat();
  const moved = booked.length ? legs.filter((leg) => !booked.includes(leg)) : [];
  const bookedFor = new Map(moved.map((leg) => [leg, booked.find((slot) => slot.id === leg.id)]));
  const label = train.label ?? (train.name || train.id);
  return { ...train, label, parts, legs, booked, bookedFor, gap: slotsAt(train.gap), baseline: slotsAt(train.baseline) };
}

/** The seconds by which a leg is later than booked. */
const shiftOf = (train, leg) => leg.departure - (train.bookedFor.get(leg) ?? leg).departure;
const isOnOtherTrack = (train, leg) => leg.track !== (train.bookedFor.get(leg) ?? leg).track;

const trains = data.trains.map(unpackTrain);
const termini = new Set(trains.flatMap((train) => train.ends ?? []));
const otherLegs = slotsAt(data.otherLegs);
const usedSlots = new Set(trains.flatMap((train) => [...train.legs, ...train.booked]));
const spareSlots = slots.slice(0, data.catalogue).filter((slot) => !usedSlots.has(slot));

const blocks = data.blocks.map((block, index) => {
  const closedTracks = block.tracks.map((track) => tracks[track]);
  return {
    ...block,
    tracks: closedTracks,
    sections: [...new Set(closedTracks.map((track) => track.section))],
    blocking: block.blocking.map((train) => trains[train]),
    stations: block.stations.map(([station, taken]) => ({ station, taken })),
    index,
    card: byId(`block-${index}`),
  };
});

/** Lays out a line of stations from 0 to 1 by running time, and collects what lies on it. */
function layOut(line) {
  const sections = line.slice(1).map((station, index) => sectionOf(line[index], station));
  const times = sections.map((section) =>
    Math.max(0, ...(tracksOfSection.get(section) ?? []).map((track) => track.runningTime)),
  );
  // No section may shrink to nothing or crowd out the rest, and those with works need more room.
  const withWorks = new Set(blocks.flatMap((block) => block.sections));
  const mean = times.reduce((sum, time) => sum + time, 0) / times.length || 1;
  const leastOf = (section) => (withWorks.has(section) ? SECTION_HEIGHT.leastWithWorks : SECTION_HEIGHT.least);
  const lengths = times.map((time, index) => clamp(time || mean, mean * leastOf(sections[index]), mean * SECTION_HEIGHT.most));
  const total = lengths.reduce((sum, length) => sum + length, 0);
  const places = [0];
  for (const length of lengths) places.push(places.at(-1) + length / total);
  const bands = new Map(sections.map((section, index) => [section, [places[index], places[index + 1]]]));
  const place = new Map(line.map((station, index) => [station, places[index]]));
  const holds = (leg) => bands.has(leg.section);
  const startsHere = (train) => train.state === "cancelled" && place.has(train.ends?.[0]);
  return {
    line,
    place,
    bands,
    holds,
    trains: trains.filter((train) => [train.legs, train.baseline, train.gap].some((legs) => legs.some(holds)) || startsHere(train)),
    spare: spareSlots.filter(holds),
    other: otherLegs.filter(holds),
    blocks: blocks.filter((block) => block.sections.some((section) => bands.has(section)) || block.stations.some(({ station }) => place.has(station))),
  };
}

/** The legs of one route that the other lacks. */
function differing(legs, others) {
  const runsLike = (leg) => (other) => ["track", "from", "departure", "arrival"].every((key) => leg[key] === other[key]);
  return legs.filter((leg) => !others.some(runsLike(leg)));
}

/** The stations of a route, up to the first that it passes twice. */
function lineOf(legs) {
  const line = [legs[0].from];
  for (const leg of legs) {
    if (line.includes(leg.to)) break;
    line.push(leg.to);
  }
  return line;
}
