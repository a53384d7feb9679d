// Draw the charts that report/charts.py describes, and let a backtest's page show any of its days.
"use strict";

const drawn = new Map();
const views = [];
const jsonIn = (script) => JSON.parse(script.textContent);

function fill(chart, name, columns) {
  const entries = Object.entries(columns).map(([key, values]) => [key, values.map((value) => value ?? NaN)]);
  chart.get_model_by_name(name).data = Object.fromEntries(entries);
}

// An element holds its whole chart, or only the data for a layout that several share.
async function embed(element) {
  const own = jsonIn(element.querySelector("script"));
  const { layout } = element.dataset;
  const [view] = await Bokeh.embed.embed_item(layout ? jsonIn(document.getElementById(layout)) : own, element);
  for (const [name, columns] of Object.entries(layout ? own : {})) fill(view.model.document, name, columns);
  views.push(view);
  element.dataset.drawn = "";
  return view.model.document;
}

function draw(element) {
  if (!drawn.has(element)) drawn.set(element, embed(element));
  return drawn.get(element);
}

// One at a time, so that the first screen comes first. A folded chart has no width yet.
async function drawUnfolded() {
  for (const chart of document.querySelectorAll(".chart")) {
    if (!chart.closest("details:not([open])")) await draw(chart);
  }
}

async function showDay(byDay, name) {
  const { sentence, story, columns } = byDay[name];
  document.getElementById("day-name").textContent = name;
  document.getElementById("day-sentence").textContent = `${sentence}.`;
  document.getElementById("day-story").textContent = story;
  const chart = await draw(document.querySelector("#day .chart"));
  const place = columns.hour_ending.map((_, at) => at + 1);
  chart.get_model_by_name("hour_axis").major_label_overrides = new Map(place.map((x) => [x, columns.hour_ending[x - 1]]));
  fill(chart, "hours", { ...columns, place, left: place.map((x) => x - 0.5), right: place.map((x) => x + 0.5) });
}

async function offerDays(section) {
  const byDay = jsonIn(document.getElementById("by-day"));
  const open = (name) => {
    if (!Object.hasOwn(byDay, name)) return;
    showDay(byDay, name);
    section.scrollIntoView();
    section.focus({ preventScroll: true });
  };
  showDay(byDay, section.dataset.first);
  open(location.hash.slice(1));
  addEventListener("hashchange", () => open(location.hash.slice(1)));
  addEventListener("click", ({ target }) => target.hash === location.hash && open(location.hash.slice(1)));
  const days = (await draw(document.querySelector("#period .chart"))).get_model_by_name("days");
  days.selected.properties.indices.change.connect(() => open(days.data.day[days.selected.indices[0]]));
}

function sortBy(heading) {
  const body = heading.closest("table").tBodies[0];
  const sign = heading.getAttribute("aria-sort") === "ascending" ? -1 : 1;
  const value = (row) => Number(row.cells[heading.cellIndex].textContent.replace(/(?<=\d)-|[^\d.-]/g, ""));
  for (const other of heading.parentElement.cells) other.removeAttribute("aria-sort");
  heading.setAttribute("aria-sort", sign > 0 ? "ascending" : "descending");
  body.append(...[...body.rows].sort((one, other) => sign * (value(one) - value(other))));
}

drawUnfolded();
addEventListener("toggle", drawUnfolded, true);
if (document.getElementById("day")) offerDays(document.getElementById("day"));
for (const button of document.querySelectorAll(".sortable th button")) {
  button.addEventListener("click", () => sortBy(button.parentElement));
}

// Axes read their colours from the page, but only as they are painted.
function repaint() {
  for (const view of views.flatMap((root) => [root, ...(root.child_views ?? [])])) view.request_repaint?.();
}
matchMedia("(prefers-color-scheme: dark)").addEventListener("change", repaint);
new MutationObserver(repaint).observe(document.documentElement, { attributeFilter: ["style"] });
