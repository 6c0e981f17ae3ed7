// The pieces that every section is made of.

function section(id, title, note, controls, ...body) {
  return h(
    "section",
    { key: id, id, "aria-labelledby": `${id}-title` },
    h("div.heading", null, h("h2", { id: `${id}-title` }, title), h("p.muted", null, note), controls),
    body,
  );
}

function nothing(text) {
  return h("p.card.nothing", null, view.filter ? "Nothing here matches the filter." : text);
}

// fold is a details element. Its body is a function, called only while it is open.
function fold(key, { kind, onChange }, summary, body) {
  const open = view.folds.get(key) ?? false;
  const ontoggle = ({ target }) => {
    if (target.open === (view.folds.get(key) ?? false)) return;
    view.folds.set(key, target.open);
    onChange?.(target.open);
    renderSoon();
  };
  return h(
    "details",
    { key, class: kind, open: open ? "" : undefined, ontoggle },
    h("summary", null, summary),
    open && body(),
  );
}

function choice(setting, label, options) {
  return h(
    "div.choice",
    { role: "group", "aria-label": label },
    Object.entries(options).map(([value, text]) =>
      h(
        "button",
        {
          type: "button",
          value,
          "aria-pressed": String(view[setting] === value),
          onclick: () => change(setting, value),
        },
        text,
      ),
    ),
  );
}

// firstFew shows the start of a list and whatever is in use, and a button for the rest.
function firstFew(id, items, few, show) {
  const all = view.unabridged.has(id);
  const onclick = () => {
    view.unabridged[all ? "delete" : "add"](id);
    render();
  };
  return [
    items.filter((item, i) => all || i < few || inUse(item.key)).map(show),
    items.length > few &&
      h("button.more", { key: `more ${id}`, type: "button", onclick }, all ? "Show fewer" : `Show all ${items.length}`),
  ];
}

// The fields that are not on the screen as text.
const unsearched = new Set(["key", "culprit", "kind", "mode", "role", "state", "start", "time", "trace_url"]);

// matching keeps the items that have the filter's text in them, or in what opening them would show.
function matching(items) {
  const textOf = (object, field) => {
    if (field === "file") return `${object.file}:${object.line}`;
    if (field === "goroutine") return `goroutine ${object.goroutine}`;
    return typeof object[field] === "string" ? object[field] : "";
  };
  const has = (object) =>
    Object.entries(object).some(([field, value]) => {
      if (typeof value === "object") return has(value);
      return !unsearched.has(field) && textOf(object, field).toLowerCase().includes(view.filter);
    });
  return view.filter ? items.filter(has) : items;
}

function lockName({ name, kind, id }) {
  return h("bdi.lock", { title: kind && `${kind.replaceAll("_", " ")} #${id}` }, name);
}

function badge(tone, text) {
  return h("span.badge", { class: tone }, text);
}

function site(frame, fallback) {
  if (!frame?.function) return h("span.site.muted", null, fallback);
  return h(
    "span.site",
    { title: `${frame.function}\n${frame.file}:${frame.line}` },
    h("code", null, frame.short_function),
    " ",
    h("span.muted", null, `${baseName(frame.file)}:${frame.line}`),
  );
}

// A word such as shop.(*Catalog).Refresh or shop.Catalog.mu, without the punctuation after it.
const goName = /(?<=^| )([\p{L}_][\p{L}\w-]*(?:\.(?:\(\*?[^() ]+\)|[\p{L}\w-]+)(?:\[\.\.\.\])?)+)(?=[,.]?(?: |$))/u;

// withCode sets the names in a sentence apart, which also keeps a line from breaking inside one.
function withCode(sentence) {
  return sentence.split(goName).map((piece, i) => (i % 2 ? h("code.name-in-text", null, piece) : piece));
}

const hues = 8;
const hueByFunction = new Map();

// hue gives a holder's function the same colour wherever it appears.
function hue(frame) {
  if (!frame?.function) return { "--hue": "var(--faint)" };
  if (!hueByFunction.has(frame.function)) hueByFunction.set(frame.function, hueByFunction.size % hues);
  return { "--hue": `var(--hue-${hueByFunction.get(frame.function)})` };
}

function swatch(frame) {
  return h("span.swatch", { style: hue(frame) });
}

function stack(caption, frames) {
  return (
    frames.length > 0 &&
    h(
      "figure.stack",
      null,
      h("figcaption", null, caption),
      h(
        "ol",
        null,
        frames.map((f) =>
          h(
            "li",
            null,
            h("code", { title: f.function }, f.short_function),
            " ",
            h("span.muted", null, `${f.file}:${f.line}`),
          ),
        ),
      ),
    )
  );
}

// bar draws a stretch of a timeline that is whole milliseconds long.
function bar(whole, offset, ms, attributes) {
  return h("span.bar", {
    ...attributes,
    style: { ...attributes.style, left: percent(offset, whole), width: percent(ms, whole) },
  });
}

function goroutine(actor) {
  return h("span.goroutine", null, actor.goroutine ? `goroutine ${actor.goroutine}` : "some goroutine");
}

// path lets a long route break after a slash.
function path(name) {
  return name.split(/(?<=[^ ]\/)/).map((segment, i) => [i > 0 && h("wbr"), segment]);
}

// request shows whichever is known of a request's name and its trace.
function request(actor) {
  const { request: name, inherited } = actor;
  if (!name && !actor.trace_id) return null;
  const title = inherited ? "Inherited from the goroutine's creator" : undefined;
  return h(
    "span.trace",
    null,
    name && h("bdi.request-name", { title }, inherited && "↳ ", path(name)),
    actor.trace_id && traceID(actor),
  );
}

// traceID shows the start of an id. The whole is there for find and copy.
function traceID({ trace_id: id, trace_url: url }) {
  const copied = view.copied === id;
  return h(
    "span.trace-id",
    null,
    url
      ? h("a.id", { href: url, target: "_blank", rel: "noreferrer", title: `Open trace ${id} in Jaeger` }, id)
      : h("span.id", { title: `Trace ${id}` }, id),
    h(
      "button",
      {
        type: "button",
        title: "Copy the trace id",
        "aria-label": copied ? "Copied" : `Copy trace id ${id}`,
        onclick: (event) => copy(event, id),
      },
      h(
        "svg",
        { viewBox: "0 0 12 12", "aria-hidden": "true" },
        h("path", { d: copied ? "M1.5 6.5l3 3 6-7" : "M4 4h7v7H4zM8 2V1H1v7h1" }),
      ),
    ),
  );
}

// copy cannot use navigator.clipboard, which a private port on plain HTTP lacks.
function copy(event, id) {
  event.preventDefault();
  getSelection().selectAllChildren(event.currentTarget.previousSibling);
  if (!document.execCommand("copy")) return; // it stays selected, to copy by hand
  getSelection().removeAllRanges();
  change("copied", id);
  setTimeout(() => view.copied === id && change("copied", ""), 1500);
}

// manner says what is unusual about a hold or a wait.
function manner({ mode, depth, permits }, lock) {
  return [
    mode === "shared" && lock.read_write && badge("", "read"),
    depth > 1 && badge("", `depth ${depth}`),
    permits > 1 && badge("", count(permits, "permit")),
  ];
}

// unknownHolders stands in for shared holders that the observer cannot name.
function unknownHolders({ lock, shared_holds: shared, holders }) {
  const unnamed = shared - holders.length;
  if (lock.has_permits && shared > 0) return h("p.muted", null, `${count(shared, "permit")} in use.`);
  if (unnamed > 0 && holders.length > 0) return h("p.muted", null, `${count(shared, "read hold")} in all.`);
  if (unnamed > 0) return h("p.muted", null, `${count(shared, "reader")}.`);
  return holders.length === 0 && h("p.muted", null, "No holder is known. The lock may be changing hands.");
}

function hints(queue) {
  return queue.hints.map((text) => h("p.muted.hint", null, text));
}

function causeBadge({ cause }) {
  return cause && badge("warning", "cause");
}

function leakBadge(holder) {
  return holder?.exited ? badge("danger", "exited without releasing") : holder?.leaked && badge("danger", "leaked");
}

// gaveUp says how long the holders have kept others waiting, if the waiters alone do not.
function gaveUp({ lock, gave_up: n, summary }) {
  return n > 0 && h("p", null, lockName(lock), `: ${summary}.`);
}

function waiterGroups({ groups, lock }) {
  return groups.map((g) => [
    h(
      "p.line",
      null,
      h(
        "span.grow",
        null,
        h("b", null, count(g.size, "goroutine")),
        manner(g, lock),
        ` for ${g.size > 1 ? "up to " : ""}${duration(g.wait_ms)}`,
      ),
      request(g),
    ),
    stack("Waiting at", g.stack),
  ]);
}
