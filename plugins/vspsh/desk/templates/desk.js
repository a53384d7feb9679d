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

function showNotices() {
  const { url, lines, until } = JSON.parse(sessionStorage.vspsh ?? "{}");
  if (url !== location.href || Date.now() > until) return;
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

async function reloadIfOutOfDate({ pulse, pulseUrl }) {
  if (document.hidden || !pulse) return;
  const reply = await fetch(pulseUrl).catch(() => null);
  const isOutOfDate = reply?.ok ? (await reply.json()) !== pulse : reply?.status === 401;
  const isInUse = document.querySelector("dialog[open], form[aria-busy]") || document.querySelector("[name=reason]")?.value;
  if (isOutOfDate && !isInUse) location.reload();
}

// Airflow leaves this frame as it is when its menu's entry is chosen again.
function followMenu({ target }) {
  if (target.closest("a")?.pathname.endsWith("/plugin/bids")) location.assign(document.getElementById("list").href);
}

addEventListener("DOMContentLoaded", () => {
  const loadedAt = Date.now();
  showNotices();
  countDown(loadedAt);
  setInterval(() => {
    countDown(loadedAt);
    reloadIfOutOfDate(document.querySelector("nav").dataset);
  }, POLL_MS);
});
if (airflow) {
  const followTheme = () => (document.documentElement.style.colorScheme = airflow.document.documentElement.style.colorScheme);
  followTheme();
  new MutationObserver(followTheme).observe(airflow.document.documentElement, { attributeFilter: ["style"] });
  airflow.addEventListener("click", followMenu);
  addEventListener("pagehide", () => airflow.removeEventListener("click", followMenu));
}
