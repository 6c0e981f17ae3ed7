// Numbers, times and names as people read them.

function duration(ms) {
  const round = (n) => String(Number(n.toPrecision(n < 9.95 ? 2 : 3)));
  if (ms <= 0) return "0";
  if (ms < 0.9995) return `${round(ms * 1000)} µs`;
  if (ms < 999.5) return `${round(ms)} ms`;
  if (ms < 59950) return `${round(ms / 1000)} s`;
  const seconds = Math.round(ms / 1000);
  const minutes = Math.floor(seconds / 60);
  const hours = Math.floor(minutes / 60);
  if (hours === 0) return `${minutes} min ${seconds % 60} s`;
  if (hours < 48) return `${hours} h ${minutes % 60} min`;
  return `${Math.floor(hours / 24)} d ${hours % 24} h`;
}

// age goes by the service's clock, which may differ from the browser's.
function age(time) {
  return Date.parse(view.data.now) - Date.parse(time);
}

function ago(ms) {
  return ms < 1000 ? "just now" : `${duration(Math.floor(ms / 1000) * 1000)} ago`;
}

function number(n) {
  return n.toLocaleString("en");
}

function count(n, noun) {
  return `${number(n)} ${noun}${n === 1 ? "" : "s"}`;
}

function percent(part, whole) {
  return `${whole > 0 ? Math.min(100, Math.max(0, (100 * part) / whole)).toFixed(2) : 0}%`;
}

// bareName drops a function's package, and a pointer receiver.
function bareName(frame) {
  return (frame?.short_function ?? "").replace(/^[^.]*\.(\(.*\)\.)?/, "");
}

function baseName(file) {
  return file.slice(file.lastIndexOf("/") + 1);
}

// visible spells out the characters that would hide text or reverse its neighbours.
function visible(text) {
  return text.replace(
    /[\p{Cc}\u202a-\u202e\u2066-\u2069]/gu,
    (c) => `\\u${c.charCodeAt(0).toString(16).padStart(4, "0")}`,
  );
}
