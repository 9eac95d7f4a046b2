// All the designs of a run's page, and which of them are best. A design goes by its `index`.

// Those that the page has only in brief follow those that it has in full.
const ids = [...data.ids, ...data.in_brief.ids];
const everyone = range(ids.length);
for (const name in columns) {
  const values = new Float64Array(ids.length).fill(NaN);
  values.set(columns[name]);
  values.set(data.in_brief.columns[name] ?? [], designs);
  columns[name] = values;
}
const indexById = new Map(ids.map((id, index) => [id, index]));
const indexOfId = id => indexById.get(Number(id)) ?? null;
const inFull = index => index < designs;
const codeOf = index =>
  inFull(index) ? data.orientation[index] : data.in_brief.orientation[index - designs];
const orientationOf = index => data.orientations[codeOf(index)];
const isFeasible = index => !inFull(index) || data.feasible[index] === 1;
const featured = indexOfId(data.featured);
const feasibleCount = everyone.filter(isFeasible).length;
const roundedFrom = indexOfId(data.rounded_from ?? NaN);
const costs = Object.entries(data.objectives).map(([name, sense]) =>
  columns[name].map(value => (sense === "min" ? value : -value)),
);

function wordsOf(index) {
  if (inFull(index)) return data.words[index];
  const [pitch, edge] = ["pitch_m", "elevation_m"].map(name => fixed(columns[name][index], 2));
  const part = (name, words) =>
    Number.isFinite(columns[name]?.[index]) ? words(fixed(columns[name][index], 1)) : "";
  const tilt = part("tilt_deg", value => `, at ${value}°`);
  const hours = part("st_hours", value => `, following the sun for up to ${value} h a day`);
  return `${data.mountings[codeOf(index)]} ${pitch} m apart${tilt}, lower edge at ${edge} m${hours}`;
}

// Compares by the first of some keys that differs.
const byKeys = keys => (one, other) => {
  for (const key of keys) if (key[one] !== key[other]) return key[one] - key[other];
  return 0;
};

function beats(keys, one, other) {
  let better = false;
  for (const key of keys) {
    if (key[one] > key[other]) return false;
    better ||= key[one] < key[other];
  }
  return better;
}

// In order of the first key. With two keys, only the last one kept can beat the next.
function undominated(among, keys = costs) {
  const kept = [];
  const isBeaten = index =>
    keys.length > 2
      ? kept.findLast(other => beats(keys, other, index)) !== undefined
      : beats(keys, kept.at(-1), index);
  for (const index of [...among].sort(byKeys(keys)))
    if (!kept.length || !isBeaten(index)) kept.push(index);
  return kept;
}

// The order in which designs with equal objectives are preferred.
const tieOrder = [
  ...data.preference.tie_breaks.map(name => columns[name].map(value => -value)).reverse(),
  ids,
];

// One design for each set of objective values, as on a run's front.
function withoutTies(front) {
  const sorted = [...front].sort(byKeys([...costs, ...tieOrder]));
  return sorted.filter(
    (index, position) => !position || byKeys(costs)(sorted[position - 1], index) !== 0,
  );
}

const least = (among, valueOf) =>
  among.reduce((low, index) => Math.min(low, valueOf(index)), Infinity);

// The twin of `Preference.recommend` in search/recommendation.py, which explains it.
function recommend(front) {
  const {weights, resolutions, gains} = data.preference;
  for (const name of gains) {
    const gaining = front.filter(index => columns[name][index] >= 0);
    if (gaining.length) front = gaining;
  }
  const floors = costs.map((cost, goal) => least(front, index => cost[index]) + resolutions[goal]);
  const seen = costs.map((cost, goal) => cost.map(value => Math.max(value, floors[goal])));
  front = undominated(front, seen);
  const squares = seen.map((cost, goal) => {
    const low = least(front, index => cost[index]);
    const span = -least(front, index => -cost[index]) - low || 1;
    return cost.map(value => (((value - low) / span) * weights[goal]) ** 2);
  });
  const nearest = (among, parts) => {
    const distances = Object.fromEntries(
      among.map(index => [index, parts.reduce((sum, square) => sum + square[index], 0)]),
    );
    return [...among].sort(byKeys([distances, ...tieOrder]))[0];
  };
  const first = nearest(front, squares);
  const ties = front.filter(index =>
    costs.every((cost, goal) => cost[index] <= cost[first] + resolutions[goal]),
  );
  return nearest(
    ties,
    squares.filter((_, goal) => !resolutions[goal]),
  );
}

// What is left within some thresholds: its front, its best design, and the best of each other
// orientation.
function standingsWithin(thresholds) {
  const passing = everyone.filter(index => thresholds.every(passes => passes(index)));
  const feasible = passing.filter(isFeasible);
  if (!thresholds.length) {
    const runsFront = undominated(feasible).filter(index => !inFull(index) || data.on_front[index]);
    return {
      passing,
      feasible,
      front: withoutTies(runsFront),
      best: featured,
      rivals: data.rivals.map(indexOfId),
    };
  }
  const front = withoutTies(undominated(feasible));
  // The featured design may lie behind the front. It stays the best while it passes, unless it
  // loses and another gains.
  const gain = columns[data.preference.gains[0]];
  const isOutdone = gain?.[featured] < 0 && front.some(index => gain[index] >= 0);
  let best = featured;
  if (!feasible.includes(featured) || isOutdone) best = front.length ? recommend(front) : null;
  const others = range(data.orientations.length).map(code =>
    feasible.filter(index => codeOf(index) === code && code !== codeOf(best)),
  );
  return {
    passing,
    feasible,
    front,
    best,
    rivals: others.filter(alike => alike.length).map(alike => recommend(undominated(alike))),
  };
}
