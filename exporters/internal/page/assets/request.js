// One slow request, as a timeline of its parts.

const roleNames = { slowest: "Slowest", latest: "Latest" };

function requestRow(r) {
  // Another may have taken its place as the slowest or the latest.
  const title = !r.gone && roleNames[r.role];
  return fold(r.key, { kind: "row slow-request" }, requestHeading(r, title), () =>
    h("div.example", null, requestTimeline(r)),
  );
}

// stateOf allows for a request that the service has stopped sending.
function stateOf({ state, gone }) {
  return gone && state === "active" ? "unknown" : state;
}

function requestHeading(r, title, link) {
  const state = stateOf(r);
  return h(
    "span.line.request-heading",
    null,
    h(
      "span.grow",
      null,
      title && `${title}: `,
      state === "active"
        ? badge("danger", `stuck for ${duration(age(r.start))}`)
        : h("b", null, state === "unknown" && "at least ", duration(r.duration_ms)),
      state === "unknown" && badge("", "was stuck, and may have ended"),
      state === "ended" && h("span.muted", null, ` · ended ${ago(age(r.start) - r.duration_ms)}`),
    ),
    r.trace_id && traceID(r),
    link,
  );
}

function jaegerLink({ trace_url: url }) {
  return url && h("a.jaeger", { href: url, target: "_blank", rel: "noreferrer" }, "Open in Jaeger");
}

function requestTimeline(r) {
  const whole = r.duration_ms;
  const isOver = r.state === "ended";
  const began = `began at ${new Date(r.start).toLocaleTimeString()}`;
  return h(
    "div.parts",
    null,
    partLane(
      [h("bdi.name", null, path(r.request)), h("span.muted.note", null, goroutine(r), `, ${began}`)],
      whole,
      bar(whole, 0, whole, { class: isOver ? "waiting" : "waiting unfinished" }),
    ),
    r.parts.toSorted((a, b) => a.offset_ms - b.offset_ms).map((part) => causeLane(part, whole)),
    isVisible(r.unexplained_ms, whole) &&
      partLane(
        h("span.muted", null, h("span.swatch.unexplained"), "unexplained"),
        r.unexplained_ms,
        bar(whole, whole - r.unexplained_ms, r.unexplained_ms, {
          class: "unexplained",
          title: "A sum of moments from anywhere in the request",
        }),
      ),
    !isOver && h("p.muted.hint", null, `This is its first ${duration(whole)}. It is updated at twice that age.`),
  );
}

// isVisible is false of a time too short to show in a timeline.
function isVisible(ms, whole) {
  return ms >= whole / 500;
}

// causeLane draws a part that does not fill its extent as a thinner bar, whose area is true.
function causeLane(part, whole) {
  const from = isVisible(part.offset_ms, whole) ? duration(part.offset_ms) : "the start";
  const to = duration(part.offset_ms + part.extent_ms);
  const isScattered = part.duration_ms < 0.9 * part.extent_ms;
  const when = isScattered ? `At times between ${from} and ${to}` : `From ${from} to ${to}`;
  const other = flatten([
    part.holds && part.doing && ` ${part.doing}`,
    part.depth > 1 && badge("", `depth ${part.depth}`),
    part.by.trace_id && [" ", traceID(part.by)],
  ]);
  return partLane(
    [
      h("span.swatch", { style: hueOf(part) }),
      withCode(part.phrase),
      h("span.muted.note", null, when, part.waiter.function && [", in ", site(part.waiter)]),
      other.length > 0 && h("span.muted.note", null, part.holds ? "Holder:" : "Its trace:", other),
    ],
    part.duration_ms,
    bar(whole, part.offset_ms, part.extent_ms, {
      class: isScattered && "thin",
      style: { ...hueOf(part), "--fill": percent(part.duration_ms, part.extent_ms) },
      title: part.explanation.join(" "),
    }),
  );
}

function partLane(label, ms, drawn) {
  return h(
    "div.part",
    null,
    h("p.label", null, label),
    h("span.span", null, drawn),
    h("span.figure", null, duration(ms)),
  );
}
