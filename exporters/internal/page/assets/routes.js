// What to fix first, and the routes, each with the causes of its slow requests.

function verdictSection({ verdict, routes }) {
  const [, lead, claim] = verdict.headline.match(/^(Fix first:)?(.*)$/s);
  const route = routes.find((r) => r.name === verdict.route);
  const culprit = route?.culprits.find((c) => c.causes[0].culprit === verdict.culprit);
  const tone = verdict.kind ? "found" : verdict.slow > 0 ? "unclear" : "calm";
  return h(
    "section.card",
    { key: "answer", id: "answer", class: tone, style: culprit && hueOf(culprit.causes[0]), "aria-label": "Verdict" },
    h("h2", null, lead && h("span.lead", null, lead), withCode(claim)),
    verdict.details.map((sentence) => h("p.details", null, withCode(sentence))),
    h(
      "div.line",
      null,
      h("p.muted.counts", null, view.period === "minute" && "In the last minute, ", verdict.counts),
      culprit?.requests.length > 0 &&
        h("button", { type: "button", onclick: () => reveal(route, culprit) }, "See it in a request"),
    ),
  );
}

// reveal opens a route and one of its culprits, and takes the reader there.
function reveal(route, culprit) {
  const key = culpritKey(route, culprit);
  view.folds.set(routeKey(route), true);
  view.folds.set(key, true);
  element("filter").value = "";
  change("filter", "");
  const row = [...document.querySelectorAll(".culprit")].find((node) => described.get(node).key === key);
  row.firstChild.focus({ preventScroll: true });
  row.scrollIntoView({ block: "nearest" });
}

function routeKey(route) {
  return `route ${route.name}`;
}

function culpritKey(route, culprit) {
  return `culprit ${route.name} ${culprit.causes[0].culprit}`;
}

function routesSection(data) {
  const rows = keeping("routes", data.routes, routeKey);
  const shown = matching(rows.filter((r) => r.count > 0 || r.time_ms > 0 || r.stuck_now > 0 || inUse(r.key)));
  const few = Math.max(8, shown.findLastIndex((r) => r.stuck_now > 0) + 1);
  return section(
    "routes",
    "Routes",
    `A request is slow from ${duration(data.slow_request_ms)}. ${periodNote(data)}`,
    null,
    shown.length === 0
      ? nothing("No request has ended in the last minute.")
      : h(
          "div.card.list",
          null,
          h(
            "div.route-columns.labels",
            { "aria-hidden": "true" },
            h("span", null, "Route"),
            ["Requests", "Slow", "p99"].map((label) => h("span.figure", null, label)),
            h("span", null, "Where the time of its slow requests went"),
          ),
          firstFew("routes", shown, few, routeRow),
        ),
  );
}

function routeRow(r) {
  const unit = (text) => h("span.unit", null, text);
  return fold(
    r.key,
    { kind: r.slow_time_ms > 0 ? "route" : "route healthy" },
    h(
      "span.route-columns",
      null,
      h("span.name", null, h("bdi", null, path(r.name)), r.stuck_now > 0 && badge("danger", `${number(r.stuck_now)} stuck`)),
      h("span.figure.count", null, number(r.count), unit(r.count === 1 ? " request" : " requests")),
      h("span.figure.slow", null, number(r.slow), unit(" slow")),
      h("span.figure.p99", null, unit("p99 "), r.count > 0 ? duration(r.p99_ms) : "–"),
      h("span.where", null, r.slow_time_ms > 0 ? [shareBar(r), barCaption(r)] : r.stuck_now === 0 && "None was slow"),
    ),
    () => routeBody(r),
  );
}

// shares returns the pieces of a route's bar, which add up to the whole.
function shares({ culprits, others, unexplained }) {
  return [
    ...culprits.map((c) => ({ ...c, words: c.causes[0].phrase, style: hueOf(c.causes[0]) })),
    { ...others, words: "to smaller causes", style: hue() },
    { ...unexplained, words: "unexplained", kind: "unexplained" },
  ].filter((piece) => piece.share > 0);
}

function shareBar(route) {
  const pieces = shares(route);
  const label = (piece) => `${piece.percent} ${piece.words}`;
  return h(
    "span.shares",
    { class: isSeenToIdle(route) && "idle", role: "img", "aria-label": pieces.map(label).join("; ") },
    pieces.map((piece) =>
      h("span", {
        class: piece.kind,
        title: label(piece),
        style: { ...piece.style, width: percent(piece.share, 1) },
      }),
    ),
  );
}

// isSeenToIdle is false of a route that is ranked as idle only because its time is unexplained.
function isSeenToIdle({ remark, unexplained }) {
  return remark && unexplained.share < 0.5;
}

function barCaption(route) {
  const { culprits, unexplained } = route;
  const [main] = culprits;
  const showsRest = !main || unexplained.share >= 0.05;
  return h(
    "span.caption",
    null,
    main && [h("b", null, main.percent), " ", withCode(main.causes[0].phrase)],
    showsRest && h("span.muted.rest", null, main && " · ", `${unexplained.percent} unexplained`),
    isSeenToIdle(route) && badge("", "like a long poll"),
  );
}

function routeBody(r) {
  // A culprit or a request of one period is not kept in the other.
  const list = `${r.key} ${view.period}`;
  const culprits = keeping(`${list} culprits`, r.culprits, (c) => culpritKey(r, c));
  const requests = keeping(`${list} requests`, r.requests, (request) => `request ${request.id}`);
  const rest = (piece, mark, words) =>
    piece.share >= 0.005 &&
    h("p.share-line.rest.muted", null, mark, h("b", null, piece.percent), h("span", null, words));
  return h(
    "div.body",
    null,
    h("p.muted.figures", null, routeFigures(r)),
    (r.slow_time_ms > 0 || culprits.length > 0) && h("h3", null, "Causes"),
    culprits.map(culpritRow),
    rest(r.others, swatch(), "to smaller causes"),
    rest(r.unexplained, h("span.swatch.unexplained"), `unexplained. ${view.data.why_unexplained}`),
    requests.length > 0 && h("h3", null, "Slow requests"),
    requests.map(requestRow),
  );
}

function routeFigures(r) {
  const sentences = [
    r.count > 1 && `Half took up to ${duration(r.p50_ms)}, and the longest ${duration(r.longest_ms)}.`,
    r.slow_time_ms > 0 && `The slow ones took ${duration(r.slow_time_ms)} in all.`,
    r.examined_ms < 0.99 * r.slow_time_ms && `The shares are from a sample of ${duration(r.examined_ms)}.`,
    r.stuck > 0 && `${number(r.stuck)} got stuck.`,
    r.lock_wait_ms > 0 && `Those that were not slow waited ${duration(r.lock_wait_ms)} for locks in all.`,
    r.remark,
  ];
  return sentences.filter(Boolean).join(" ") || `${count(r.count, "request")} in this period.`;
}

function culpritRow(c) {
  const [main] = c.causes;
  return fold(
    c.key,
    { kind: "row culprit" },
    h(
      "span.share-line",
      null,
      h("span.swatch", { style: hueOf(main) }),
      h("b", null, c.percent),
      h("span", null, withCode(main.phrase), endedBadge(c)),
      h("span.figure.muted", null, duration(c.time_ms)),
    ),
    () => h("div.culprit-body", null, c.causes.map(explanation), culpritExample(c)),
  );
}

function explanation(cause, i, all) {
  return h(
    "p",
    null,
    i === 0 && cause.site.function && [site(cause.site), h("br")],
    all.length > 1 && h("b", null, `${cause.percent}: `),
    withCode(cause.explanation.join(" ")),
  );
}

// culpritExample goes on showing the same request for as long as the culprit is open.
function culpritExample({ key, requests: [worst] }) {
  const shown = remembered(`${key} ${view.period} example`, (old) =>
    !old || old.id === worst?.id ? worst : { ...old, gone: true },
  );
  if (!shown) return h("p.muted", null, "No request with this cause was kept.");
  return h(
    "div.example",
    null,
    requestHeading(shown, "The request that lost most to it", jaegerLink(shown)),
    requestTimeline(shown),
  );
}

// hueOf gives a cause the colour of its function. A shortage of CPU has none, and gets a colour of its own.
function hueOf({ site, state }) {
  return hue({ function: site.function || (["processor", "gc"].includes(state) && "CPU") });
}
