// Keeps the chart, the cards and the tables in step with what the reader has chosen.

let standings;
let standingsKey;
let selected;
let selectedBefore = null;

function showThresholds(moved, {hidden, unplotted}) {
  const {passing, feasible, best} = standings;
  const asked = moved.map(slider => slider.words()).join(", ");
  const [kept, among, kind] = feasibleCount
    ? [feasible.length, feasibleCount, "feasible "]
    : [passing.length, designs, ""];
  sliders.forEach(slider => slider.label());
  byId("best").dataset.id = best === null || !feasibleCount ? "" : ids[best];
  let bestWords = "No design that was tried gives all that.";
  if (best !== null) bestWords = `Best: design ${ids[best]}. ${wordsOf(best)}.`;
  byId("best").textContent = feasibleCount ? bestWords : "";
  const where = data.in_brief.complete ? "" : " on this page";
  byId("remaining").textContent =
    `Within these thresholds: ${fixed(kept, 0)} of ${fixed(among, 0)} ${kind}designs${where}.` +
    (hidden ? ` The zoom hides ${fixed(hidden, 0)}.` : "") +
    (unplotted ? ` ${fixed(unplotted, 0)} have no value on these axes.` : "");
  byId("tightened").textContent = moved.length
    ? `Shown: only designs with ${asked}. ${byId("best").textContent}`
    : "";
  byId("moved-on").hidden = best === featured || !feasibleCount;
  byId("moved-on").replaceChildren(
    "This is the choice within the study's own bounds. " +
      `Further down, the sliders ask for ${asked}. `,
    html(
      "a",
      {href: "#front"},
      best === null ? "No design gives that." : `The best design for that is ${ids[best]}.`,
    ),
  );
}

function showView() {
  const moved = movedSliders();
  const key = moved.map(slider => slider.key + slider.level()).join();
  if (key !== standingsKey) {
    standings = standingsWithin(moved.map(slider => slider.test()));
    standingsKey = key;
  }
  selected = chosen ?? standings.best ?? featured;
  showThresholds(moved, drawFront(standings, selected, moved.length > 0));
  showCard(selected, standings);
  showListed(standings, moved.length > 0);
  showPins();
  if (selected !== selectedBefore) showSelected(selected);
  selectedBefore = selected;
}

function changeView(change = () => {}) {
  change();
  showView();
  writeAddress(partsOfView());
}

const choose = index => changeView(() => (chosen = index === standings.best ? null : index));
const togglePin = index =>
  changeView(
    () => (pins = pins.includes(index) ? pins.filter(pin => pin !== index) : [...pins, index]),
  );

for (const [axis, select] of Object.values(axisSelects).entries()) {
  fillSelect(
    select,
    Object.keys(columns).map(name => [name, title(quantities[name])]),
    data.axes[axis],
    () => changeView(),
  );
}
for (const box of switches) box.addEventListener("change", () => changeView());
for (const {input} of sliders) {
  // A drag is one step for Back, however many notches it passes.
  input.addEventListener("input", () => {
    chosen = null;
    showView();
  });
  input.addEventListener("change", () => writeAddress(partsOfView()));
}
byId("reset").addEventListener("click", () =>
  changeView(() => {
    for (const {input} of sliders) input.value = 0;
    chosen = null;
  }),
);
byId("pin").addEventListener("click", () => togglePin(selected));
byId("front-chart").addEventListener(
  "click",
  event => designUnder(event) !== null && choose(designUnder(event)),
);
byId("front-chart").addEventListener("pointermove", event => {
  const index = designUnder(event);
  byId("front-chart").title = index === null ? "" : `Design ${ids[index]}: ${wordsOf(index)}`;
});
byId("front-chart").addEventListener("keydown", event => {
  const step = {ArrowRight: 1, ArrowLeft: -1}[event.key];
  if (!step || !drawn.length) return;
  const order = [...drawn].sort((one, other) => pixelsOf(one)[0] - pixelsOf(other)[0]);
  choose(order.at((order.indexOf(selected) + step) % order.length));
  event.preventDefault();
});
document.addEventListener("click", event => {
  const {unpin, select} = event.target.dataset;
  if (unpin) togglePin(indexOfId(unpin));
  if (!select) return;
  event.preventDefault();
  choose(indexOfId(select));
  byId("picked").scrollIntoView({block: "nearest"});
});

followAddress({
  parts: partsOfView,
  show: given => {
    readView(given);
    showView();
  },
  landing,
});
onNewWidth(showView);
