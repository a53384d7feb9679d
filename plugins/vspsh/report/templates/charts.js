// Draw the charts that report/charts.py describes, and let a backtest's page show any of its days.
"use strict";

const drawn = new Map();

function draw(chart) {
  if (!drawn.has(chart)) {
    const item = JSON.parse(chart.querySelector("script").textContent);
    drawn.set(chart, Bokeh.embed.embed_item(item, chart).then((views) => {
      chart.dataset.drawn = "";
      return [...views][0].model.document;
    }));
  }
  return drawn.get(chart);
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
  const data = { place, left: place.map((x) => x - 0.5), right: place.map((x) => x + 0.5) };
  for (const [key, values] of Object.entries(columns)) data[key] = values.map((value) => value ?? NaN);
  chart.get_model_by_name("hour_axis").major_label_overrides = new Map(place.map((x) => [x, data.hour_ending[x - 1]]));
  chart.get_model_by_name("hours").data = data;
}

async function offerDays(section) {
  const byDay = JSON.parse(document.getElementById("by-day").textContent);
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
  for (const view of Bokeh.index.all_views()) view.request_repaint?.();
}
matchMedia("(prefers-color-scheme: dark)").addEventListener("change", repaint);
new MutationObserver(repaint).observe(document.documentElement, { attributeFilter: ["style"] });
