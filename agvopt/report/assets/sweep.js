// One figure of each combination's best design against one swept key, with a line for each value of
// the others.

const LEAST_MOVE = 0.005;

function sweptAxis(key, box) {
  if (key.numbers)
    return [
      key.numbers,
      {span: extent(key.numbers), title: key.name, hint: key.higher && `${key.higher} →`},
    ];
  const labels = [...new Set(key.labels)];
  const letters = Math.max(Math.floor((box.clientWidth - 70) / labels.length / 6.5), 3);
  const ticks = labels.map((label, index) => [
    index,
    label.length > letters ? `${label.slice(0, letters - 1)}…` : label,
  ]);
  return [
    key.labels.map(label => labels.indexOf(label)),
    {span: [-0.5, labels.length - 0.5], ticks, title: key.name},
  ];
}

const rows = range(data.rows.length);

function seriesAlong(key) {
  const others = data.keys.filter(other => other !== key);
  return rows.map(row => others.map(other => `${other.name}: ${other.labels[row]}`).join(", "));
}

// Whether any line of this figure is more than level.
function moves({name}, key) {
  const first = new Map();
  return seriesAlong(key).some((series, row) => {
    const value = data.rows[row].numbers[name];
    if (!Number.isFinite(value)) return false;
    if (!first.has(series)) first.set(series, value);
    return Math.abs(value - first.get(series)) > LEAST_MOVE * Math.abs(value);
  });
}

function drawSweep() {
  const box = byId("sweep-chart");
  const key = data.keys[byId("x-axis").value];
  const quantity = data.quantities[byId("y-axis").value];
  const [xs, across] = sweptAxis(key, box);
  const ys = data.rows.map(row => row.numbers[quantity.name] ?? NaN);
  const chart = new Chart(
    box,
    `${quantity.label} against ${key.name}`,
    box.clientWidth < 500 ? 320 : 400,
    across,
    axisOf(quantity, ys),
  );
  const seriesOf = seriesAlong(key);
  const legend = [...new Set(seriesOf)].map((series, index) => {
    const members = rows
      .filter(row => seriesOf[row] === series)
      .sort((one, other) => xs[one] - xs[other]);
    const look = [COLOURS[index % COLOURS.length], DASHES[index % DASHES.length]];
    chart.line(
      members.map(row => xs[row]),
      members.map(row => ys[row]),
      ...look,
    );
    for (const row of members.filter(row => Number.isFinite(ys[row]))) {
      const {orientation} = data.rows[row];
      const tip = `No. ${row + 1}, ${key.labels[row]}: ${text(quantity, ys[row])}, ${orientation}`;
      const paint = {fill: look[0], stroke: look[0], "stroke-width": 3, class: "point"};
      const mark = chart.mark(
        xs[row],
        ys[row],
        mountingLook(orientation).shape,
        paint,
        svg("title", {}, tip),
      );
      const reach = chart.mark(
        xs[row],
        ys[row],
        "ring",
        {fill: "transparent"},
        svg("title", {}, tip),
      );
      chart.add("a", {href: data.rows[row].link, "aria-label": tip}, reach, mark);
    }
    return [
      members.some(row => Number.isFinite(ys[row])) ? series : `${series} (nothing to show)`,
      lineSign(...look),
    ];
  });
  const shapes = data.orientations
    .map(name => [name, mountingLook(name)])
    .filter(([name]) => data.rows.some(row => row.orientation === name));
  chart.legend([
    ...shapes.map(([name, {shape}]) => [name, {d: SHAPES[shape], fill: "#1c2733"}]),
    ...(data.keys.length > 1 ? legend : []),
  ]);
}

const figures = Object.values(data.quantities);
const firstNumeric = Math.max(
  data.keys.findIndex(key => key.numbers),
  0,
);
const firstMoving =
  figures.find(quantity => moves(quantity, data.keys[firstNumeric])) ?? figures[0];
const axes = [
  {
    key: "x",
    select: byId("x-axis"),
    options: data.keys.map((key, index) => [String(index), key.name]),
    usual: String(firstNumeric),
  },
  {
    key: "y",
    select: byId("y-axis"),
    options: figures.map(quantity => [quantity.name, title(quantity)]),
    usual: firstMoving.name,
  },
];
const chosenAxes = () =>
  axes
    .filter(({select, usual}) => select.value !== usual)
    .map(({key, select}) => [key, select.value]);

function showAxes(given) {
  for (const {key, select, options, usual} of axes) {
    select.value = options.some(([value]) => value === given.get(key)) ? given.get(key) : usual;
  }
  drawSweep();
}

for (const {select, options, usual} of axes) {
  fillSelect(select, options, usual, () => {
    drawSweep();
    writeAddress(chosenAxes());
  });
}
followAddress({parts: chosenAxes, show: showAxes, landing: sectionInAddress});
onNewWidth(drawSweep);
