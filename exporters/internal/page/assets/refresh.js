// What the reader has chosen, and the polling that keeps the rest up to date.

const pollInterval = 1000;
const answerTimeout = 5000;

const view = {
  data: null, // on show
  latest: null, // newer than data while text is selected
  answeredAt: null,
  failure: "",
  paused: false,
  filter: "",
  period: "delay_ms",
  waitOrder: "slowest",
  copied: "",
  folds: new Map(),
  unabridged: new Set(),
  openedWaits: new Map(),
};

const element = (id) => document.getElementById(id);

function change(setting, value) {
  view[setting] = value;
  render();
}

function selecting() {
  const selection = getSelection();
  return !selection.isCollapsed && selection.containsNode(element("main"), true);
}

function render({ refreshed } = {}) {
  if (!view.data || !(selecting() || view.paused)) view.data = view.latest;
  if (view.data) patch(element("main"), sections(view.data));
  steadyQueues(refreshed);
  renderHeader();
}

let nextFrame;

function renderSoon() {
  cancelAnimationFrame(nextFrame);
  nextFrame = requestAnimationFrame(() => render());
}

function headline() {
  if (view.failure) return { tone: "idle", text: "Not answering", urgent: true };
  if (!view.latest) return { tone: "idle", text: "Loading" };
  return verdict(view.latest);
}

function pulseText(asOf) {
  if (view.paused) return asOf ? `Paused at ${asOf}` : "Paused";
  if (view.failure) return "Retrying";
  return selecting() ? "Held while text is selected" : "Live";
}

function renderHeader() {
  const { tone, text, urgent } = headline();
  element("verdict").className = tone;
  // A screen reader should announce trouble, and not every change of a count.
  element("verdict").ariaLive = urgent ? "polite" : "off";
  setText(element("verdict"), text);
  document.title = `${urgent ? `${text} · ` : ""}Locks · ${location.host}`;

  const asOf = view.answeredAt?.toLocaleTimeString();
  setText(element("pulse"), pulseText(asOf));
  setText(element("pause"), view.paused ? "Resume" : "Pause");
  element("offline").hidden = !view.failure;
  setText(
    element("offline"),
    view.failure && `The service is not answering (${view.failure}).${asOf ? ` This is how it was at ${asOf}.` : ""}`,
  );
}

// dataURL keeps the page's own path and query, which a proxy may need.
function dataURL() {
  const url = new URL(location.href);
  url.username = url.password = url.hash = "";
  url.searchParams.set("format", "json");
  return url.href;
}

async function ask() {
  try {
    const response = await fetch(dataURL(), { signal: AbortSignal.timeout(answerTimeout) });
    if (!response.ok) return { failure: `HTTP ${response.status}` };
    const latest = await response.json();
    return Array.isArray(latest?.locks)
      ? { latest, answeredAt: new Date(), failure: "" }
      : { failure: "unexpected reply" };
  } catch (error) {
    return {
      failure:
        { TimeoutError: `no reply in ${duration(answerTimeout)}`, SyntaxError: "unexpected reply" }[error.name] ??
        "no connection",
    };
  }
}

let nextPoll;
let asking = false;

// poll has one request out at a time, so it never piles work on a struggling service.
async function poll() {
  clearTimeout(nextPoll);
  if (asking || view.paused) return;
  asking = true;
  const answer = await ask();
  asking = false;
  if (view.paused) return;
  nextPoll = setTimeout(poll, document.hidden ? 10 * pollInterval : pollInterval);
  Object.assign(view, answer);
  render({ refreshed: true });
}

function start() {
  element("json").href = dataURL();
  element("filter").oninput = ({ target }) => change("filter", target.value.trim().toLowerCase());
  element("pause").onclick = () => {
    change("paused", !view.paused);
    poll();
  };
  addEventListener("resize", () => steadyQueues(false));
  document.addEventListener("visibilitychange", poll);
  document.addEventListener("selectionchange", renderHeader);
  document.addEventListener("keydown", (event) => {
    if (event.key !== "/" || event.target === element("filter") || event.ctrlKey || event.metaKey) return;
    event.preventDefault();
    element("filter").focus();
  });
  renderHeader();
  poll();
}
