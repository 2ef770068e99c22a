// Keeps the page and its parts fresh, and draws their charts. The server does all else.

const PATIENCE_MS = 15_000;
const NARROWEST_CHART_PX = 380; // that its legend fits in
let chartLibrary;
// Parts that load push the page about, so the place that a link named is held until the reader moves.
let anchor = document.getElementById(location.hash.slice(1));
for (const event of ["wheel", "keydown", "pointerdown"]) addEventListener(event, () => (anchor = null), { passive: true });
setTimeout(() => (anchor = null), PATIENCE_MS);

function loadChartLibrary() {
  return (chartLibrary ??= new Promise((resolve, reject) => {
    const script = Object.assign(document.createElement("script"), { src: "/console/charts.js", onload: resolve });
    script.onerror = () => {
      chartLibrary = undefined;
      reject(new Error("no chart library"));
    };
    document.head.append(script);
  }));
}

async function draw(box) {
  const wanted = `${box.clientWidth} ${box.dataset.chart}`;
  if (box.drawn === wanted) return;
  await loadChartLibrary();
  // Drawn at the size of its text, and then scaled with the page's: on a wall, both are larger.
  const zoom = Math.min(parseFloat(getComputedStyle(box).fontSize) / 14, box.clientWidth / NARROWEST_CHART_PX);
  const size = { width: box.clientWidth / zoom, height: box.clientHeight / zoom };
  const spec = { ...JSON.parse(box.dataset.chart), ...size };
  // The security policy forbids compiling expressions, so `ast` has them interpreted.
  const options = { ast: true, renderer: "svg", actions: false, tooltip: false, defaultStyle: false };
  const scratch = document.createElement("div");
  const result = await vegaEmbed(scratch, spec, options);
  box.replaceChildren(scratch.querySelector("svg"));
  result.finalize();
  box.drawn = wanted;
}

const drawCharts = (root) => Promise.all([...root.querySelectorAll("[data-chart]")].map(draw));

// Changes only what differs, so that focus, typed text and open details all stay.
function patch(old, fresh) {
  if (old.nodeType !== Node.ELEMENT_NODE) {
    if (old.nodeValue !== fresh.nodeValue) old.nodeValue = fresh.nodeValue;
    return;
  }
  for (const name of new Set([...old.getAttributeNames(), ...fresh.getAttributeNames()])) {
    const value = fresh.getAttribute(name);
    if (name === "open" || value === old.getAttribute(name)) continue;
    if (value === null) old.removeAttribute(name);
    else old.setAttribute(name, value);
  }
  if (!old.matches("[data-source], [data-chart]")) patchChildren(old, fresh);
}

function patchChildren(old, fresh) {
  const ids = new Set([...fresh.children].map((child) => child.id));
  for (const child of [...old.children]) if (child.id && !ids.has(child.id)) child.remove();
  const byId = new Map([...old.children].map((child) => [child.id, child]));
  let cursor = old.firstChild;
  const dropCursor = () => {
    const dropped = cursor;
    cursor = cursor.nextSibling;
    dropped.remove();
  };
  for (const child of [...fresh.childNodes]) {
    const alike = cursor && !cursor.id && cursor.nodeName === child.nodeName;
    const match = child.id ? byId.get(child.id) : alike && cursor;
    while (match && cursor !== match && !cursor.id) dropCursor();
    if (match && match === cursor) cursor = cursor.nextSibling;
    else old.insertBefore(match || child, cursor);
    if (match) patch(match, child);
  }
  while (cursor) dropCursor();
}

async function refresh(box) {
  const source = box.dataset.source;
  const answer = await fetch(source ?? location.href, { signal: AbortSignal.timeout(PATIENCE_MS * (source ? 4 : 1)) });
  if (answer.redirected) return location.reload(); // the session has ended
  const fresh = new DOMParser().parseFromString(await answer.text(), "text/html");
  if (!answer.ok) throw new Error(fresh.querySelector("[role=alert]")?.textContent ?? "", { cause: answer });
  if (source) {
    patchChildren(box, fresh.body);
    anchor?.scrollIntoView();
    await drawCharts(box);
  } else {
    document.title = fresh.title;
    patch(box, fresh.getElementById(box.id));
  }
}

function showTrouble(box, reason) {
  const asOf = document.getElementById("page").dataset.asOf;
  box.classList.toggle("failing", Boolean(reason));
  if (box.dataset.source) return;
  const banner = document.getElementById("offline");
  banner.hidden = !reason;
  const text = reason ? `${reason} What you see is from ${asOf}.` : "";
  if (banner.textContent !== text) banner.textContent = text;
}

async function keepFresh(box, dueAt) {
  for (;;) {
    if (Date.now() >= dueAt && !(document.hidden && box.dataset.source)) {
      try {
        await refresh(box);
        showTrouble(box, "");
        dueAt = Date.now() + 1000 * box.dataset.every;
      } catch (error) {
        console.error(error);
        showTrouble(box, (error.cause && error.message) || "The server does not answer.");
        dueAt = Date.now() + 1000 * Math.min(box.dataset.every, 30);
      }
    }
    await new Promise((resolve) => setTimeout(resolve, 500));
  }
}

for (const box of document.querySelectorAll("[data-every]")) {
  keepFresh(box, box.dataset.source ? 0 : Date.now() + 1000 * box.dataset.every);
}
let resizing;
addEventListener("resize", () => {
  clearTimeout(resizing);
  resizing = setTimeout(() => drawCharts(document).catch(() => {}), 200);
});
document.getElementById("back")?.addEventListener("click", () => history.back());
