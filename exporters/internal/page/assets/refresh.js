// What the reader has chosen, and the polling that keeps the rest up to date.

const pollInterval = 1000;
const answerTimeout = 5000;

const view = {
  data: null,
  answeredAt: null,
  failure: "",
  restarted: "", // when the service did, until the reader has taken note
  paused: false,
  filter: "",
  period: "all",
  waitOrder: "slowest",
  copied: "",
  folds: new Map(),
  unabridged: new Set(),
};

const element = (id) => document.getElementById(id);

function change(setting, value) {
  view[setting] = value;
  render();
}

function render({ refreshed } = {}) {
  if (!refreshed) document.body.style.minHeight = "";
  beginRendering();
  if (view.data) patch(element("main"), sections(view.data));
  steadyQueues(refreshed);
  renderHeader();
}

// show takes a new answer.
function show(answer) {
  const before = view.data;
  Object.assign(view, answer);
  if (before && before.started !== view.data.started) {
    view.restarted = view.data.started;
    forgetRows();
  }
  const onFirstScreen = scrollY < innerHeight;
  holdingPlace(() => render({ refreshed: true }));
  // A reader who is further down keeps that place, and has the header to tell of a new deadlock.
  if (before && onFirstScreen && inForce(view.data.deadlocks) > inForce(before.deadlocks)) scrollTo(0, 0);
}

let nextFrame;

function renderSoon() {
  cancelAnimationFrame(nextFrame);
  nextFrame = requestAnimationFrame(() => render());
}

function headline() {
  if (view.failure) return { tone: "idle", text: "Not answering", urgent: true };
  if (!view.data) return { tone: "idle", text: "Loading" };
  return status(view.data);
}

function pulseText(asOf) {
  if (view.paused) return asOf ? `Paused at ${asOf}` : "Paused";
  return view.failure ? "Retrying" : "Live";
}

function renderHeader() {
  const { tone, text, urgent } = headline();
  element("verdict").className = tone;
  // A screen reader should announce trouble, and not every change of a count.
  element("verdict").ariaLive = urgent ? "polite" : "off";
  setText(element("verdict"), text);
  document.title = `${urgent ? `${text} · ` : ""}lockspan · ${location.host}`;

  const asOf = view.answeredAt?.toLocaleTimeString();
  setText(element("pulse"), pulseText(asOf));
  setText(element("pause"), view.paused ? "Resume" : "Pause");
  patch(element("period"), [choice("period", "Period", { all: "Since start", minute: "Last minute" })]);
  element("restart").hidden = !view.restarted;
  setText(element("restart-text"), view.restarted && restartText(view.restarted));
  element("offline").hidden = !view.failure;
  setText(
    element("offline"),
    view.failure && `The service is not answering (${view.failure}).${asOf ? ` This is how it was at ${asOf}.` : ""}`,
  );
}

function restartText(time) {
  return `The service restarted at ${new Date(time).toLocaleTimeString()}. This page now shows only the new process.`;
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
    const data = await response.json();
    if (!Array.isArray(data?.routes)) return { failure: "unexpected reply" };
    return { data, answeredAt: new Date(), failure: "" };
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
  show(answer);
}

function start() {
  element("json").href = dataURL();
  element("filter").oninput = ({ target }) => change("filter", target.value.trim().toLowerCase());
  element("pause").onclick = () => {
    change("paused", !view.paused);
    poll();
  };
  element("dismiss").onclick = () => change("restarted", "");
  addEventListener("resize", () => steadyQueues(false));
  document.addEventListener("visibilitychange", poll);
  document.addEventListener("keydown", (event) => {
    if (event.key !== "/" || event.target === element("filter") || event.ctrlKey || event.metaKey) return;
    event.preventDefault();
    element("filter").focus();
  });
  renderHeader();
  poll();
}
