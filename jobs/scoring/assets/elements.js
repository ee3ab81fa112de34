"use strict";
// What the rest of the page is built with. Strings become text nodes, never markup.

const byId = (id) => document.getElementById(id);
const data = JSON.parse(byId("data").textContent);
const systems = data.figures.systems ?? [data.figures];
const paired = systems.length > 1;
const LETTERS = ["A", "B"];

function element(tag, properties = {}, children = []) {
  const node = Object.assign(document.createElement(tag), properties);
  for (const child of children) if (child !== null) node.append(child);
  return node;
}

function drawing(tag, attributes = {}, children = []) {
  const node = document.createElementNS(SVG, tag);
  for (const [name, value] of Object.entries(attributes)) node.setAttribute(name, value);
  node.append(...children);
  return node;
}

// The parser knows the namespace of SVG, which saves naming an address in an offline page.
const SVG = new DOMParser().parseFromString("<svg>", "text/html").body.firstChild.namespaceURI;

const quiet = (text) => element("span", { className: "quiet" }, [text]);
const link = (text, onclick) => element("button", { className: "link", onclick }, [text]);
const number = (value) => value.toLocaleString("en");
const count = (value, noun) => `${number(value)} ${noun}${value === 1 ? "" : "s"}`;
const percent = (value, digits = 2) => `${value.toFixed(digits)}%`;
const signed = (value) => `${value < 0 ? "−" : "+"}${Math.abs(value).toFixed(2)}`;

const rootClasses = document.documentElement.classList;
const prefersDark = matchMedia("(prefers-color-scheme: dark)");
rootClasses.toggle("dark", prefersDark.matches);
prefersDark.onchange = () => rootClasses.toggle("dark", prefersDark.matches);
byId("theme").onclick = () => rootClasses.toggle("dark");
