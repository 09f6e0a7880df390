"use strict";
const { variables, words } = JSON.parse(document.getElementById("catalogue").textContent);
const PAGE = 25;

// Text goes in as text nodes only, so no label is ever read as markup.
function make(tag, properties, ...children) {
  const element = Object.assign(document.createElement(tag), properties);
  element.append(...children);
  return element;
}

// Persian and Arabic keyboards give different codes for the same letters and digits.
function searchKey(text) {
  return text.normalize("NFKC").toLowerCase()
    .replace(/[\u064a\u0649]/g, "\u06cc").replace(/\u0643/g, "\u06a9").replace(/\u200c/g, " ")
    .replace(/[\u0660-\u0669\u06f0-\u06f9]/g, (digit) => digit.charCodeAt(0) % 16);
}

const termsOf = (query) => searchKey(query).split(/[\s,()"]+/).filter(Boolean);
const matches = (text, terms) => terms.every((term) => text.includes(term));
const counted = (number) => number.toLocaleString("en");

function written(value) {
  if (value === null) return "";
  const size = Math.abs(value);
  const places = size >= 1e5 ? 0 : size >= 1e3 ? 2 : 4;
  const text = size > 0 && size < 5e-5 ? value.toExponential(1)
    : value.toLocaleString("en", { minimumFractionDigits: places, maximumFractionDigits: places });
  return (size === 0 ? "0" : text).replace(/-/g, "\u2212");
}

// A table that sorts by any column and grows a page at a time. Columns from `labels` on are numbers.
function sortable(head, rows, labels, noun, decorate = () => {}) {
  const body = make("tbody"), status = make("p", { className: "status" });
  const kind = (column) => ({ className: column < labels ? "" : "number" });
  const cell = (value, column) =>
    make("td", kind(column), column < labels ? make("bdi", {}, value) : written(value));

  function more(count) {
    const start = body.querySelectorAll(":scope > :not(.cells)").length;
    for (const row of rows.slice(start, start + count)) {
      decorate(body.appendChild(make("tr", {}, ...row.cells.map(cell))), row);
    }
    const shown = Math.min(start + count, rows.length);
    status.replaceChildren(`${counted(shown)} of ${counted(rows.length)} ${noun} `);
    if (shown < rows.length) status.append(make("button", { onclick: () => more(8 * PAGE) }, "Show more"));
  }

  function sort(column) {
    const before = headings[column].getAttribute("aria-sort");
    const down = before ? before === "ascending" : column >= labels;
    headings.forEach((heading) => heading.removeAttribute("aria-sort"));
    headings[column].setAttribute("aria-sort", down ? "descending" : "ascending");
    rows.sort(({ cells: { [column]: a } }, { cells: { [column]: b } }) =>
      (a === null) - (b === null) || (down ? -1 : 1) * (column < labels ? a.localeCompare(b) : a - b));
    body.replaceChildren();
    more(PAGE);
  }

  const headings = head.map((title, column) =>
    make("th", kind(column), make("button", { onclick: () => sort(column) }, make("bdi", {}, title))));
  more(PAGE);
  const table = make("table", {}, make("thead", {}, make("tr", {}, ...headings)), body);
  return make("div", {}, make("div", { className: "scroll" }, table), status);
}

function cellsOf(variable, query) {
  const rows = variable.columns[0][1].map((_, at) => {
    const elements = variable.elements.map((along) => words[along[at]]);
    const numbers = variable.columns.map(([, values]) => values[at]);
    return { cells: [...elements, ...numbers], text: searchKey(elements.join(" ")) };
  });
  if (!rows.length) return ["Every cell is zero."];
  const head = [...variable.sets, ...variable.columns.map(([title]) => title)];
  const holder = make("div");
  const filter = make("input", { type: "search", dir: "auto", placeholder: "Filter by element", value: query });
  filter.oninput = () => {
    const terms = termsOf(filter.value);
    const found = rows.filter((row) => matches(row.text, terms));
    holder.replaceChildren(sortable(head, found, variable.sets.length, "cells"));
  };
  filter.oninput();
  const cut = `This page holds only the ${counted(rows.length)} cells furthest from zero, of ${counted(variable.size)}.`;
  return [
    rows.length < variable.size ? make("p", { className: "status" }, cut) : "",
    rows.length > 1 ? filter : "",
    holder,
  ];
}

const listed = variables.map((variable) => {
  const { name, sets, label, unit, exogenous, size, range } = variable;
  const title = sets.length ? `${name}(${sets.join(",")})` : name;
  const closure = exogenous === 0 ? "" : exogenous === size ? "all" : `${counted(exogenous)} of ${counted(size)}`;
  const own = searchKey(`${title} ${label}`);
  const elements = [...new Set(variable.elements.flat())].map((word) => words[word]).join(" ");
  return { variable, own, text: `${own} ${searchKey(elements)}`, cells: [title, label, unit, closure, ...range] };
});

function search(query) {
  const terms = termsOf(query);
  const rank = (row) => (terms.includes(searchKey(row.variable.name)) ? 0 : matches(row.own, terms) ? 1 : 2);
  const isStill = (row) => !row.variable.range.some(Boolean);
  const found = listed.filter((row) => matches(row.text, terms))
    .sort((a, b) => rank(a) - rank(b) || isStill(a) - isStill(b));
  const head = ["Variable", "Description", "Unit", "Exogenous", "Lowest", "Highest"];

  function openable(line, row) {
    const button = make("button", { ariaExpanded: "false" }, row.cells[0]);
    button.onclick = () => {
      const wasOpen = button.ariaExpanded === "true";
      button.ariaExpanded = String(!wasOpen);
      if (wasOpen) return line.nextSibling.remove();
      const elements = terms.filter((term) => !row.own.includes(term)).join(" ");
      const inside = make("td", { colSpan: head.length }, ...cellsOf(row.variable, elements));
      line.after(make("tr", { className: "cells" }, inside));
    };
    line.firstChild.replaceChildren(button);
  }

  document.getElementById("listing").replaceChildren(sortable(head, found, 4, "variables", openable));
}

function save(button) {
  const svg = new XMLSerializer().serializeToString(button.parentNode.querySelector("svg"));
  const file = new Blob(['<?xml version="1.0" encoding="UTF-8"?>\n', svg], { type: "image/svg+xml" });
  const link = make("a", { href: URL.createObjectURL(file), download: button.dataset.save });
  link.click();
  setTimeout(() => URL.revokeObjectURL(link.href), 60000);
}

document.getElementById("search").oninput = (event) => search(event.target.value);
for (const button of document.querySelectorAll("[data-save]")) button.onclick = () => save(button);
addEventListener("beforeprint", () => document.querySelectorAll(".printed").forEach((one) => (one.open = true)));
search("");
