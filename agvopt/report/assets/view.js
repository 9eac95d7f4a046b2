// What the reader has chosen on a run's page, and how the address holds it.

const MOST_PINS = 3;
const axisSelects = {x: byId("x-axis"), y: byId("y-axis")};
const switches = ["zoom", "show-feasible", "show-infeasible", "by-orientation"].map(byId);
let chosen = null; // with none chosen, the best design is shown
let pins = [];

function makeSlider({name, side, levels, words}) {
  const input = html("input", {
    type: "range",
    min: 0,
    max: levels.length,
    value: 0,
    "data-name": name,
  });
  const output = html("output");
  const sign = side === "min" ? 1 : -1;
  const values = columns[name] ?? [];
  const level = () => levels[input.valueAsNumber - 1];
  byId("sliders").append(html("label", {}, quantities[name].label, output, input));
  return {
    input,
    key: `${name}.${side}`,
    level,
    moved: () => input.valueAsNumber > 0,
    moveTo: wanted =>
      (input.value = levels.findLastIndex(notch => sign * (wanted - notch) >= -1e-12) + 1),
    words: () => `“${quantities[name].label} ${words[input.valueAsNumber]}”`,
    // A design that lacks a design variable meets any bound on it.
    test:
      (limit = level()) =>
      index =>
        Number.isNaN(values[index] ?? NaN)
          ? data.variables.includes(name)
          : sign * (values[index] - limit) >= -1e-9,
    label: () =>
      input.setAttribute("aria-valuetext", (output.textContent = words[input.valueAsNumber])),
  };
}

const sliders = data.sliders.map(makeSlider);
const movedSliders = () => sliders.filter(slider => slider.moved());

// Only what differs from the page as it was written.
function partsOfView() {
  return [
    ...Object.entries(axisSelects)
      .filter(([, select], axis) => select.value !== data.axes[axis])
      .map(([key, select]) => [key, select.value]),
    ...movedSliders().map(slider => [slider.key, slider.level()]),
    ...switches
      .filter(box => box.checked !== box.defaultChecked)
      .map(box => [box.id, Number(box.checked)]),
    ...(chosen === null ? [] : [["design", ids[chosen]]]),
    ...(pins.length ? [["pins", pins.map(index => ids[index]).join("-")]] : []),
  ];
}

// Whatever the address names that the page lacks is passed over.
function readView(given) {
  Object.entries(axisSelects).forEach(([key, select], axis) => {
    select.value = Object.hasOwn(columns, given.get(key)) ? given.get(key) : data.axes[axis];
  });
  for (const slider of sliders) slider.moveTo(parseFloat(given.get(slider.key)));
  for (const box of switches)
    box.checked = given.has(box.id) ? given.get(box.id) === "1" : box.defaultChecked;
  chosen = indexOfId(given.get("design") || NaN);
  pins = [...new Set((given.get("pins") ?? "").split("-").map(id => indexOfId(id || NaN)))]
    .filter(index => index !== null)
    .slice(0, MOST_PINS);
}

// A sent address opens at what its sender wanted to show: a comparison before all else.
function landing() {
  if (pins.length) return byId("pinned");
  return sectionInAddress() ?? (partsOfView().length ? byId("front") : null);
}
