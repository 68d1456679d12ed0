// @ts-check
// Fetches the page again each second, and marks figures that can no longer be vouched for.

const refreshMs = 1000;
const patienceMs = 4000;

const main = /** @type {HTMLElement} */ (document.querySelector("main"));
const lostNotice = /** @type {HTMLElement} */ (document.getElementById("lost"));

/** When the figures on show were asked for. Unlike performance.now, this clock runs through sleep. */
let askedAt = Date.now() - performance.now();

/**
 * Changes only what differs, so that focus, typing and scrolling survive.
 * @param {ChildNode} shown
 * @param {ChildNode} fresh
 * @returns {void}
 */
function update(shown, fresh) {
  if (shown.nodeName !== fresh.nodeName) {
    shown.replaceWith(fresh);
  } else if (shown instanceof Element && fresh instanceof Element) {
    for (const name of shown.getAttributeNames()) {
      if (!fresh.hasAttribute(name)) shown.removeAttribute(name);
    }
    for (const { name, value } of fresh.attributes) {
      if (shown.getAttribute(name) !== value) shown.setAttribute(name, value);
    }
    const before = [...shown.childNodes];
    const after = [...fresh.childNodes];
    after.forEach((child, i) => (i < before.length ? update(before[i], child) : shown.append(child)));
    before.slice(after.length).forEach((child) => child.remove());
  } else if (shown.nodeValue !== fresh.nodeValue) {
    shown.nodeValue = fresh.nodeValue;
  }
}

/** @returns {void} */
function markStale() {
  for (const status of main.querySelectorAll("[data-valid-ms]:not(.stale)")) {
    if (!lostNotice.hidden || Date.now() - askedAt > Number(status.getAttribute("data-valid-ms"))) {
      status.className = "status stale";
      status.textContent = "stale";
    }
  }
}

/** @returns {Promise<void>} */
async function refresh() {
  const asked = Date.now();
  try {
    // Not location.href: fetch refuses an address with a password in it.
    const response = await fetch(location.origin + location.pathname + location.search, { signal: AbortSignal.timeout(patienceMs) });
    const page = new DOMParser().parseFromString(await response.text(), "text/html");
    const fresh = page.querySelector("#lost + main");
    if (!fresh) throw new Error(`the answer, ${response.status}, is not the page`);
    update(main, fresh);
    document.title = page.title;
    askedAt = asked;
    lostNotice.hidden = true;
  } catch {
    lostNotice.hidden = false;
  }
  markStale();
}

setInterval(markStale, refreshMs / 4);
document.addEventListener("visibilitychange", markStale);
for (;;) {
  await new Promise((resolve) => setTimeout(resolve, refreshMs));
  if (!document.hidden) await refresh();
}

export {};
