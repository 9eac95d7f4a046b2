// The cards and tables of the design that is selected, of those that are pinned, and of a tightened front.

const PIN_NAMES = ["A", "B", "C"], MOST_LISTED = 6;
const listedRows = byId("listed")?.tBodies[0], ownListed = [...(listedRows?.children ?? [])];
const linkTo = at => html("a", {href: "#front", "data-select": ids[at]}, String(ids[at]));

const commandOf = at => [data.command.evaluate, data.command.pick + ids[at]];

function standingOf(at, {passing, front, best}) {
  if (!isFeasible(at)) return "infeasible";
  if (!passing.includes(at)) return "outside the sliders";
  if (at === featured) return data.featured_title.toLowerCase();
  if (at === best) return "best within the sliders";
  return front.includes(at) ? "on the front" : "beaten by another";
}

function showCard(at, standings) {
  const missed = inFull(at) ? data.bounds.filter(bound => !bound.met[at]) : [];
  const badge = ({name, words}) => [html("span", {class: "badge missed"}, `✕ ${quantities[name].label} ${words}`), " "];
  const names = new Set([...data.headline, ...missed.map(bound => bound.name)]);
  byId("selected-id").textContent = `Design ${ids[at]} · ${standingOf(at, standings)}`;
  byId("selected-words").textContent = wordsOf(at);
  byId("selected-missed").replaceChildren(...missed.flatMap(badge));
  byId("selected-figures").replaceChildren(...[...names].filter(name => name in columns).map(name => figureRow(name, at)));
  byId("to-details").textContent = inFull(at) ? "Its drawing and charts" : "Its drawing";
  const isPinned = pins.includes(at), isFull = !isPinned && pins.length === MOST_PINS;
  byId("pin").textContent = isPinned ? "Unpin" : isFull ? "Three are pinned" : "Pin to compare";
  byId("pin").disabled = isFull;
}

function showSelected(at) {
  byId("selected").dataset.id = ids[at];
  byId("detail-words").textContent = `Design ${ids[at]}: ${wordsOf(at)}`;
  byId("command").replaceChildren(...commandOf(at).flatMap((part, place) => [place ? " " : "", html("span", {}, part)]));
  [byId("in-full").hidden, byId("in-brief").hidden] = [!inFull(at), inFull(at)];
  byId("selected-section").innerHTML = sectionMarkup(at, "selected");
  if (inFull(at)) showDetails(at);
}

function showListed({front, best, rivals}, tightened) {
  const row = (at, note) => html(
    "tr", at === best ? {class: "featured"} : {},
    html("th", {scope: "row"}, linkTo(at), ` ${note}`),
    ...data.listed.map(name => html("td", {}, number(quantities[name], columns[name][at]))),
  );
  // The featured design takes the place of the one that it was rounded from.
  const ranked = best === featured ? [...new Set([...front, best])].filter(at => at !== roundedFrom).sort(byKeys(costs)) : front;
  const along = new Set([...evenly(ranked, MOST_LISTED), best]), sign = best === featured ? " ★" : " ◇";
  const rows = () => [
    ...ranked.filter(at => along.has(at)).map(at => row(at, orientationOf(at) + (at === best ? sign : ""))),
    ...rivals.filter(at => !along.has(at)).map(at => row(at, `best ${orientationOf(at)}`)),
  ];
  listedRows?.replaceChildren(...(tightened ? rows() : ownListed));
}

// Of the two figures as they are shown, so that a reader's own subtraction gives the same.
function difference(quantity, value, from) {
  if (!Number.isFinite(value - from)) return "";
  const shown = [value, from].map(one => number(quantity, one).replaceAll(",", ""));
  const decimals = Math.max(...shown.map(digits => digits.split(".")[1]?.length ?? 0)), change = shown[0] - shown[1];
  return change ? `${change > 0 ? "+" : ""}${fixed(change, decimals)}` : "same";
}

function showPins() {
  byId("pinned").hidden = !pins.length;
  byId("pinned-note").textContent =
    (pins.length > 1 ? "The small figures are the differences from A." : "Select another design and pin it, to see the differences.") +
    (pins.every(inFull) ? "" : " The page has only the main figures of some of these designs. Select one for the command that gives the rest.");
  const heading = (at, place) => html(
    "th", {scope: "col"}, `${PIN_NAMES[place]}: `, linkTo(at), ` ${orientationOf(at)} `,
    html("button", {type: "button", class: "on-screen", "data-unpin": ids[at], "aria-label": `Unpin design ${ids[at]}`}, "✕"),
  );
  const row = name => {
    const quantity = quantities[name], values = pins.map(at => columns[name][at]);
    const cell = (value, place) => html("td", {}, number(quantity, value), html("small", {}, place ? difference(quantity, value, values[0]) : ""));
    return html("tr", {"data-name": name}, html("th", {scope: "row"}, `${quantity.label} `, html("small", {}, `${quantity.unit} ${quantity.doubt}`)), ...values.map(cell));
  };
  const names = data.compared.filter(name => pins.some(at => !Number.isNaN(columns[name][at])));
  byId("pins").replaceChildren(html("thead", {}, html("tr", {}, html("td"), ...pins.map(heading))), html("tbody", {}, ...names.map(row)));
}
