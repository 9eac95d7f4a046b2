// A tracker's schedule as a heat map of day against time, and what other schedules would trade.

const {tenths_deg: tenths, step_min: stepMin, limit_deg: limitDeg, year: fileYear} = data.schedule;
const stepsPerDay = Math.round(1440 / stepMin);
const days = tenths.length / stepsPerDay;
// East is dark and west is light at full tilt, so the map also reads in grey.
const EAST = [12, 66, 125];
const FLAT = [247, 247, 245];
const WEST = [232, 133, 10];

function colourOf(rotationDeg) {
  const share = Math.min(Math.abs(rotationDeg) / limitDeg, 1);
  const end = rotationDeg < 0 ? EAST : WEST;
  return FLAT.map((flat, channel) => Math.round(flat + share * (end[channel] - flat)));
}

function heatImage() {
  const canvas = html("canvas", {width: days, height: stepsPerDay});
  const context = canvas.getContext("2d");
  const image = context.createImageData(days, stepsPerDay);
  tenths.forEach((value, index) =>
    image.data.set(
      [...colourOf(value / 10), 255],
      4 * ((index % stepsPerDay) * days + Math.floor(index / stepsPerDay)),
    ),
  );
  context.putImageData(image, 0, 0);
  return canvas.toDataURL();
}

const clock = minute =>
  [minute / 60, minute % 60].map(part => String(Math.floor(part)).padStart(2, "0")).join(":");
const facing = deg =>
  deg ? `${fixed(Math.abs(deg), 1)}°, facing ${deg < 0 ? "east" : "west"}` : "flat";
const heat = heatImage();

// Days are counted through a leap year, from 0. A date is MM-DD.
const USUAL_DAY = data.month_starts[5] + 20;
const LEAP_DAY = data.month_starts[2] - 1;
const monthOf = day => data.month_starts.findLastIndex(start => start <= day);
const dayOfMonth = day => day - data.month_starts[monthOf(day)] + 1;
const dayWords = day => `${dayOfMonth(day)} ${MONTHS[monthOf(day)]}`;
const dateOf = day =>
  [monthOf(day) + 1, dayOfMonth(day)].map(part => String(part).padStart(2, "0")).join("-");
const dayOn = date => range(days).find(day => dateOf(day) === date);

function showDay(day) {
  byId("day").value = day;
  // Setting the field while someone types in it would undo their typing.
  if (!byId("date").value.endsWith(dateOf(day))) byId("date").value = `${fileYear}-${dateOf(day)}`;
  // A file's year may have no 29 February, for which the 28th then stands.
  if (day === LEAP_DAY && !byId("date").value)
    byId("date").value = `${fileYear}-${dateOf(day - 1)}`;
  drawDay();
}

const chosenDay = () =>
  byId("day").valueAsNumber === USUAL_DAY ? [] : [["day", dateOf(byId("day").valueAsNumber)]];

function chooseDay(day) {
  showDay(day);
  writeAddress(chosenDay());
}

// Each angle is held for a whole step.
function drawDay() {
  const day = byId("day").valueAsNumber;
  const angles = Array.from(
    tenths.subarray(day * stepsPerDay, (day + 1) * stepsPerDay),
    angle => angle / 10,
  );
  const every = byId("day-chart").clientWidth < 500 ? 6 : 3;
  const across = {
    span: [0, 24],
    ticks: range(24 / every + 1).map(index => [every * index, clock(60 * every * index)]),
    title: "Standard time",
  };
  const up = {
    span: [-1.08 * limitDeg, 1.08 * limitDeg],
    title: "Rotation (°); negative faces east",
  };
  const chart = new Chart(byId("day-chart"), `The rotation on ${dayWords(day)}`, 240, across, up);
  const hours = angles.flatMap((_, step) => [step, step + 1].map(edge => (edge * stepMin) / 60));
  chart.line(
    hours,
    angles.flatMap(angle => [angle, angle]),
    NAVY,
    "none",
    {class: "day-curve"},
  );
  byId("day-words").textContent = dayWords(day);
}

function drawHeatMap() {
  const box = byId("heat-map");
  const starts = data.month_starts;
  const across = {
    span: [0, days],
    ticks: monthTicks(box, month => (starts[month] + starts[month + 1]) / 2),
  };
  const down = {
    span: [24, 0],
    ticks: range(9).map(index => [3 * index, clock(180 * index)]),
    title: "Standard time",
  };
  const chart = new Chart(
    box,
    "The tracker's rotation by day and time",
    box.clientWidth < 500 ? 300 : 400,
    across,
    down,
  );
  const width = chart.right - chart.left;
  const height = chart.bottom - chart.top;
  const image = chart.add("image", {
    x: chart.left,
    y: chart.top,
    width,
    height,
    href: heat,
    preserveAspectRatio: "none",
  });
  image.style.imageRendering = "pixelated";
  for (const type of ["pointermove", "pointerdown"]) {
    image.addEventListener(type, event => {
      const [x, y] = chart.pointer(event);
      const cell = (share, count) => Math.max(0, Math.min(Math.floor(share * count), count - 1));
      const day = cell((x - chart.left) / width, days);
      const step = cell((y - chart.top) / height, stepsPerDay);
      const angle = facing(tenths[day * stepsPerDay + step] / 10);
      byId("heat-reading").textContent = `${dayWords(day)}, ${clock(step * stepMin)}: ${angle}`;
      if (type === "pointerdown") chooseDay(day);
    });
  }
  const sign = deg => ({...areaSign(`rgb(${colourOf(deg)})`), stroke: GREY, "stroke-width": 0.5});
  chart.legend(
    [-1, -0.5, 0, 0.5, 1].map(share => [facing(share * limitDeg), sign(share * limitDeg)]),
  );
}

function drawScheduleFront() {
  const {points, kinds} = data.schedule_front;
  const names = ["y_crop", "revenue_per_kwp"];
  const result = names.map(name => columns[name][0]);
  const axes = names.map((name, axis) =>
    axisOf(quantities[name], [result[axis], ...points.map(point => point[name])]),
  );
  const chart = new Chart(byId("schedule-front"), "Sales against crop yield", 340, ...axes);
  const legend = [];
  Object.entries(kinds).forEach(([kind, words], index) => {
    const alike = points
      .filter(point => point.kind === kind)
      .sort((one, other) => one.y_crop - other.y_crop);
    const [xs, ys] = names.map(name => alike.map(point => point[name]));
    const shape = ["circle", "square", "triangle", "diamond"][index];
    chart.line(xs, ys, COLOURS[index], DASHES[index]);
    xs.forEach((x, point) => {
      const sales = text(quantities.revenue_per_kwp, ys[point]);
      const tip = `${words}: ${text(quantities.y_crop, x)}, ${sales}`;
      if (x !== null && ys[point] !== null)
        chart.mark(
          x,
          ys[point],
          shape,
          {fill: COLOURS[index], class: "point"},
          svg("title", {}, tip),
        );
    });
    if (alike.length) legend.push([words, {d: SHAPES[shape], fill: COLOURS[index]}]);
  });
  const star = {fill: "#ffd24d", stroke: "#1c2733"};
  chart.mark(...result, "star", star);
  chart.legend([["This schedule", {d: SHAPES.star, ...star, transform: "scale(.7)"}], ...legend]);
}

filled(byId("day"), {max: days - 1}, []);
filled(byId("date"), {min: `${fileYear}-01-01`, max: `${fileYear}-12-31`}, []);
// A drag of the slider is one step for Back, however many days it passes.
byId("day").addEventListener("input", () => showDay(byId("day").valueAsNumber));
byId("day").addEventListener("change", () => chooseDay(byId("day").valueAsNumber));
byId("date").addEventListener("change", () => {
  const day = dayOn(byId("date").value.slice(-5));
  if (day !== undefined) chooseDay(day);
});
byId("day").value = USUAL_DAY;
responsive(drawHeatMap);
responsive(drawDay);
if (data.schedule_front.points.length) responsive(drawScheduleFront);
followAddress({
  parts: chosenDay,
  show: given => showDay(dayOn(given.get("day")) ?? USUAL_DAY),
  landing: () => sectionInAddress() ?? (addressParts().has("day") ? byId("one-day") : null),
});
