// The page's data, its numbers as text, and its elements. Text only ever enters the page as a text
// node.

const ARRAYS = {
  f8: Float64Array,
  f4: Float32Array,
  i4: Int32Array,
  i2: Int16Array,
  u2: Uint16Array,
  u1: Uint8Array,
};
const byId = id => document.getElementById(id);

// Reads what pages/packing.py writes.
function unpacked(_key, value) {
  if (ArrayBuffer.isView(value?.steps) && typeof value.per_unit === "number")
    return Float64Array.from(value.steps, steps =>
      steps === value.missing ? NaN : steps / value.per_unit,
    );
  if (typeof value?.base64 !== "string") return value;
  const text = atob(value.base64);
  const bytes = new Uint8Array(text.length);
  for (let index = 0; index < text.length; index++) bytes[index] = text.charCodeAt(index);
  const values = new ARRAYS[value.kind](bytes.buffer);
  return value.times ? new ARRAYS[value.kind](value.times).fill(values[0]) : values;
}

const data = JSON.parse(byId("data").textContent, unpacked);
const range = count => Array.from({length: count}, (_, index) => index);

// Python rounds a value that lies exactly half way to the even digit, where `toFixed` rounds it up.
function halfToEven(size, decimals) {
  const isHalfWay = (size * 2 ** (decimals + 1)) % 2 === 1;
  const below = Math.floor(size * 10 ** decimals);
  return isHalfWay && below % 2 === 0 ? below / 10 ** decimals : size;
}

function fixed(value, decimals) {
  const [whole, fraction] = halfToEven(Math.abs(value), decimals).toFixed(decimals).split(".");
  const digits = whole.replace(/\B(?=(\d{3})+$)/g, ",") + (fraction ? `.${fraction}` : "");
  return value < 0 && /[1-9]/.test(digits) ? `-${digits}` : digits;
}

// The twin of `price_in_words` in wording.py.
function price(perKwh, rounded) {
  const decimals = Math.max(2 - Math.floor(Math.log10(Math.abs(perKwh))), 0);
  return fixed(rounded(perKwh * 10 ** decimals - 1e-6) / 10 ** decimals, decimals);
}

// The decimals that give about four digits. The twin of `_decimals_for` in wording.py.
function decimalsFor(size) {
  if (size < 1e-8) return 0;
  const decimals = [999.95, 99.995, 9.9995, 0.1].findIndex(leastSize => size >= leastSize);
  return decimals < 0 ? 4 : decimals;
}

// `number`, `text` and `title` have twins in quantities.py.
function number(quantity, value) {
  if (value === null || value === undefined || Number.isNaN(value)) return "–";
  if (!Number.isFinite(value)) return value > 0 ? quantity.infinite : "-∞";
  const shown = value * quantity.scale;
  const size = Math.abs(shown);
  if (quantity.price && size >= 1e-8)
    return price(shown, quantity.upwards ? Math.ceil : Math.round);
  return fixed(shown, quantity.decimals ?? decimalsFor(size));
}

const withUnit = ({unit}, digits) =>
  ["", "%", "°"].includes(unit) ? digits + unit : `${digits}\u00a0${unit}`;
const text = (quantity, value) =>
  Number.isFinite(value) ? withUnit(quantity, number(quantity, value)) : number(quantity, value);
const title = ({label, unit}) => (unit ? `${label} (${unit})` : label);

function filled(node, attributes, children) {
  for (const name in attributes) node.setAttribute(name, attributes[name]);
  node.append(...children);
  return node;
}

const html = (tag, attributes = {}, ...children) =>
  filled(document.createElement(tag), attributes, children);
const svg = (tag, attributes = {}, ...children) =>
  filled(document.createElementNS("http://www.w3.org/2000/svg", tag), attributes, children);

function fillSelect(select, options, chosen, onChange) {
  select.append(...options.map(([value, words]) => html("option", {value}, words)));
  select.value = chosen;
  select.addEventListener("change", onChange);
}
