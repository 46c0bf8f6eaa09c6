// A few words that pass, on how something went.

import { byId, draw, h } from "page/dom.js";

let timer = 0;

/** @param {string} text */
export function toast(text, ok = true) {
  draw(byId("toast"), h("p", { class: ok ? "" : "problem" }, text));
  clearTimeout(timer);
  timer = setTimeout(() => draw(byId("toast"), []), ok ? 4000 : 9000);
}
