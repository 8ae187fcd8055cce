"use strict";
// Words only ever enter the page as text nodes and attribute values, never as markup.

const byId = (id) => document.getElementById(id);
const data = JSON.parse(byId("data").textContent);
const number = (value) => value.toLocaleString("en-US");
const plural = (count, noun) => `${number(count)} ${noun}${count === 1 ? "" : "s"}`;

/** Give a node attributes and children. Children that are false or empty are left out. */
function fill(node, attributes, children) {
  for (const [name, value] of Object.entries(attributes)) {
    if (name === "click") node.addEventListener("click", value);
    else node.setAttribute(name, value);
  }
  node.append(...children.flat().filter((child) => child));
  return node;
}

const html = (tag, attributes, ...children) => fill(document.createElement(tag), attributes, children);
const svg = (tag, attributes, ...children) =>
  fill(document.createElementNS("http://www.w3.org/2000/svg", tag), attributes, children);
const hint = (...text) => html("p", { class: "hint" }, text);

/** Draw items a page at a time, so that a long list costs nothing until it is asked for. */
function paged(parent, items, size, draw, from = 0) {
  parent.append(...items.slice(from, from + size).map(draw));
  const left = items.length - from - size;
  if (left > 0) {
    const click = () => {
      more.remove();
      paged(parent, items, 2 * size, draw, from + size);
    };
    const more = html("button", { class: "more", click }, `Show more (${number(left)} left)`);
    parent.append(more);
  }
  return parent;
}
