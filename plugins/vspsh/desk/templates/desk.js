// Send the desk's forms, count down to the close, and keep an open page up to date.
"use strict";

const POLL_MS = 5000;
const NOTICE_MS = 60000;
const airflow = window.frameElement && window.parent; // the UI, when the desk is shown inside it

// A refusal stays beside the form, with all that was entered. A success loads the page that shows its effect.
addEventListener("submit", async (event) => {
  event.preventDefault();
  const form = event.target;
  const refusal = form.querySelector(".refusal");
  if (form.hasAttribute("aria-busy")) return;
  const body = new FormData(form, event.submitter);
  form.setAttribute("aria-busy", "true");
  refusal.textContent = "";
  try {
    const reply = await fetch(form.action, { method: "POST", body });
    const { detail, done, warnings, next } = await reply.json();
    if (reply.ok) {
      const url = new URL(next ?? location.href, location.href).href;
      sessionStorage.vspsh = JSON.stringify({ url, lines: [done, ...warnings], until: Date.now() + NOTICE_MS });
      return url === location.href ? location.reload() : location.assign(url);
    }
    refusal.textContent = reply.status === 401 ? "Your login has expired. Reload the page." : detail;
  } catch {
    refusal.textContent = "The server gave no answer. Reload the page to see whether the change was made.";
  }
  form.removeAttribute("aria-busy");
});

addEventListener("click", (event) => {
  const { target } = event;
  if (target.dataset.opens) document.getElementById(target.dataset.opens).showModal();
  if ("closes" in target.dataset) target.closest("dialog").close();
  if (airflow && "airflow" in target.dataset) {
    // Airflow's own pages belong in its window, and not in this frame.
    event.preventDefault();
    airflow.history.pushState(null, "", target.href);
    airflow.dispatchEvent(new airflow.PopStateEvent("popstate"));
  }
});

// The choice of a measure names the field that holds the number.
addEventListener("formdata", ({ target: form, formData }) => {
  const field = form.querySelector("[data-measured]");
  if (!field) return;
  formData.delete(field.name);
  formData.set(form.querySelector("[data-measure]").value, field.value);
});

// A notice that warns of nothing goes as soon as the page has moved on.
function showNotices({ pulse }) {
  const notice = { pulse, ...JSON.parse(sessionStorage.vspsh ?? "{}") };
  const { url, lines, until } = notice;
  if (url !== location.href || Date.now() > until || (notice.pulse !== pulse && lines.length === 1)) return;
  sessionStorage.vspsh = JSON.stringify(notice);
  const paragraphs = lines.map((line) => Object.assign(document.createElement("p"), { textContent: line }));
  document.getElementById("notices").replaceChildren(...paragraphs);
  history.scrollRestoration = "manual";
  scrollTo(0, 0);
}

// From the server's figure, so that a wrong clock here does no harm.
function countDown(loadedAt) {
  for (const span of document.querySelectorAll("[data-left-s]")) {
    const minutes = Math.max(0, Math.floor((span.dataset.leftS - (Date.now() - loadedAt) / 1000) / 60));
    span.textContent = `${Math.floor(minutes / 60)} h ${String(minutes % 60).padStart(2, "0")} min`;
  }
}

async function needsReload({ pulse, pulseUrl }) {
  if (document.hidden || !pulse) return false;
  const reply = await fetch(pulseUrl).catch(() => null);
  const isOutOfDate = reply?.ok ? (await reply.json().catch(() => pulse)) !== pulse : reply?.status === 401;
  const isTyping = [...document.querySelectorAll("[name=reason]")].some((field) => field.value);
  return isOutOfDate && !isTyping && !document.querySelector("dialog[open], form[aria-busy]");
}

// It asks no more once it has begun to reload, or a slow page would be begun again and again.
async function poll(page) {
  if (await needsReload(page)) location.reload();
  else setTimeout(poll, POLL_MS, page);
}

// Airflow leaves this frame as it is when its menu's entry is chosen again.
function followMenu({ target }) {
  if (target.closest("a")?.pathname.endsWith("/plugin/bids")) location.assign(document.getElementById("list").href);
}

addEventListener("DOMContentLoaded", () => {
  const loadedAt = Date.now();
  const page = document.querySelector("nav").dataset;
  showNotices(page);
  countDown(loadedAt);
  setInterval(countDown, POLL_MS, loadedAt);
  setTimeout(poll, POLL_MS, page);
});
if (airflow) {
  const followTheme = () => (document.documentElement.style.colorScheme = airflow.document.documentElement.style.colorScheme);
  followTheme();
  new MutationObserver(followTheme).observe(airflow.document.documentElement, { attributeFilter: ["style"] });
  airflow.addEventListener("click", followMenu);
  addEventListener("pagehide", () => airflow.removeEventListener("click", followMenu));
}
