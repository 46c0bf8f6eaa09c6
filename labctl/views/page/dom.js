"use strict";
// Panels describe themselves with h(), and draw() changes only what differs, which keeps focus,
// scrolling and open menus. Text goes in as text nodes, so no name can become markup.

const SVG = "http://www.w3.org/2000/svg";
const PROPERTIES = new Set(["value", "checked"]);
const byId = (id) => document.getElementById(id);

function h(tag, attributes, ...children) {
  return { tag, attributes: attributes ?? {}, children };
}

function setAttribute(element, name, value) {
  if (name.startsWith("on")) element[name] = value ?? null;
  else if (name === "style") element.style.cssText = value ?? "";
  else if (value === false || value == null) element.removeAttribute(name);
  else element.setAttribute(name, value === true ? "" : value);
}

function update(element, { attributes, children }) {
  const before = element.drawn ?? {};
  for (const name in before) if (!(name in attributes)) setAttribute(element, name, null);
  for (const name in attributes) {
    if (before[name] !== attributes[name] && !PROPERTIES.has(name)) {
      setAttribute(element, name, attributes[name]);
    }
  }
  element.drawn = attributes;
  draw(element, children);
  for (const name of PROPERTIES) {
    if (name in attributes && element[name] !== attributes[name]) element[name] = attributes[name];
  }
}

function create(parent, tag) {
  if (!tag) return document.createTextNode("");
  const isSvg = tag === "svg" || parent.namespaceURI === SVG;
  return isSvg ? document.createElementNS(SVG, tag) : document.createElement(tag);
}

function draw(parent, children) {
  let node = parent.firstChild;
  for (const child of [children].flat(Infinity)) {
    if (child == null || child === false || child === "") continue;
    if (!node || node.localName !== child.tag) {
      const fresh = create(parent, child.tag);
      if (node) node.replaceWith(fresh);
      else parent.append(fresh);
      node = fresh;
    }
    if (child.tag) update(node, child);
    else if (node.data !== String(child)) node.data = child;
    node = node.nextSibling;
  }
  while (node) {
    const next = node.nextSibling;
    node.remove();
    node = next;
  }
}

const classes = (...names) => names.filter(Boolean).join(" ");
const clamp = (value, low, high) => Math.max(low, Math.min(high, value));
const grouped = (number) => Math.round(number).toLocaleString("en");
const counted = (number, noun) => `${grouped(number)} ${noun}${number === 1 ? "" : "s"}`;
const shortened = (text, most) => (text.length > most ? `${text.slice(0, most - 1)}…` : text);
const naturally = new Intl.Collator("en", { numeric: true }).compare;

// How many items at the start of a list pass a test that, once failed, stays failed.
function countWhile(list, test) {
  let [low, high] = [0, list.length];
  while (low < high) {
    const middle = (low + high) >> 1;
    if (test(list[middle])) low = middle + 1;
    else high = middle;
  }
  return low;
}

function ensure(map, key, make) {
  if (!map.has(key)) map.set(key, make());
  return map.get(key);
}

const ruler = document.createElement("canvas").getContext("2d");
const widths = new Map();

function textWidth(text, size = 13) {
  if (widths.size > 20000) widths.clear();
  const atHundred = ensure(widths, text, () => {
    ruler.font = `600 100px ${getComputedStyle(document.body).fontFamily}`;
    // The page sets all digits at one width.
    return ruler.measureText(text.replace(/\d/g, "0")).width;
  });
  return (atHundred * size) / 100;
}

function button(text, onclick, attributes) {
  return h("button", { type: "button", onclick, ...attributes }, text);
}

// Each choice is a value, or a value and its words.
function menu(label, value, choices, change) {
  const options = choices.map((choice) => {
    const [key, words] = Array.isArray(choice) ? choice : [choice, choice];
    return h("option", { value: String(key) }, words);
  });
  const onchange = (event) => change(event.target.value);
  return h(
    "select",
    { "aria-label": label, title: label, value: String(value), onchange },
    options,
  );
}

const ICONS = {
  start: "M4 3v10M13 3 7 8l6 5z",
  back: "M10.5 3 5.5 8l5 5",
  forward: "m5.5 3 5 5-5 5",
  end: "M12 3v10M3 3l6 5-6 5z",
  play: "M4.5 2.5 13 8l-8.5 5.5z",
  pause: "M5 3v10M11 3v10",
  plus: "M8 3v10M3 8h10",
  minus: "M3 8h10",
  fit: "M2 6V2h4M10 2h4v4M14 10v4h-4M6 14H2v-4",
  enlarge: "M9 2h5v5M14 2 2 14M2 9v5h5",
  theme: "M8 2a6 6 0 1 0 0 12A6 6 0 0 0 8 2v12M10 3v10M12 4v8",
};

function iconButton(icon, label, onclick, attributes) {
  const picture = h("svg", { viewBox: "0 0 16 16" }, h("path", { d: ICONS[icon] }));
  return button(picture, onclick, {
    class: "icon",
    "aria-label": label,
    title: label,
    ...attributes,
  });
}

// Lets the keyboard do to any element what a click does.
function clickable(label, onclick) {
  const onkeydown = (event) => event.key === "Enter" && onclick(event);
  return { role: "button", tabindex: 0, "aria-label": label, onclick, onkeydown };
}

function table(headings, rows, whenEmpty) {
  if (!rows.length) return h("p", { class: "empty" }, whenEmpty);
  const line = (tag, cells) =>
    h(
      "tr",
      null,
      cells.map((cell) => h(tag, null, cell ?? "–")),
    );
  return h(
    "table",
    null,
    h("thead", null, line("th", headings)),
    h(
      "tbody",
      null,
      rows.map((cells) => line("td", cells)),
    ),
  );
}
