// Locks by the delay that they cause.

function rankingSection(data) {
  const bounds = data.histogram_bounds_ms;
  const rows = keeping("ranking", data.locks, (l) => `rank ${l.name}`);
  const delayed = rows.filter((l) => l.delay_ms > 0 || l.waits > 0 || l.waiting > 0 || inUse(l.key));
  const shown = matching(delayed).toSorted((a, b) => b.delay_ms - a.delay_ms);
  const most = shown[0]?.delay_ms;
  return section(
    "ranking",
    "Delay by lock",
    `Time spent waiting, over all goroutines. ${periodNote(data)}`,
    null,
    shown.length === 0
      ? nothing("No lock has made anyone wait.")
      : h(
          "div.card.list",
          null,
          h(
            "div.columns.labels",
            { "aria-hidden": "true" },
            h("span", null, "Lock"),
            h("span", null, h("span.key"), "behind holders ", h("span.key.waking"), "waking up"),
            h("span.figure", null, "Waits"),
            h(
              "span.axis",
              null,
              [3, 7, 11].map((i) =>
                h("span", { style: { left: percent(i + 0.5, bounds.length + 1) } }, duration(bounds[i])),
              ),
            ),
            h("span", null, "Main cause"),
          ),
          firstFew("ranking", shown, 8, (l) => rankedRow(l, most, bounds)),
        ),
  );
}

function rankedRow(l, most, bounds) {
  const { delay_ms: delay, wakeup_ms: wakeup, hint } = l;
  const worst = l.causes[0]?.site;
  const split = `${duration(delay - wakeup)} behind holders, and ${duration(wakeup)} waking up`;
  return fold(
    l.key,
    { kind: "ranked" },
    h(
      "span.columns",
      null,
      h("span", null, lockName(l), l.waiting > 0 && badge("", `${number(l.waiting)} waiting`)),
      h(
        "span.delay",
        { title: split },
        h("b", null, duration(delay)),
        h(
          "span.track.split",
          { role: "img", "aria-label": split },
          h("span", { style: { width: percent(delay - wakeup, most) } }),
          h("span.waking", { style: { width: percent(wakeup, most) } }),
        ),
      ),
      h("span.figure", null, number(l.waits), h("span.unit", null, l.waits === 1 ? " wait" : " waits")),
      sparkHistogram(l.histogram, bounds),
      h("span.worst", null, worst && swatch(worst), site(worst, "its holders are not known")),
    ),
    () =>
      h(
        "div.body",
        null,
        h("p.muted", null, `${split}. ${hint}`),
        h("div.pair", null, histogramTable(l, bounds), h("div", null, causesTable(l), sitesTable(l.holder_sites))),
      ),
  );
}

function bucketLabel(i, bounds) {
  return i < bounds.length ? `≤ ${duration(bounds[i])}` : `> ${duration(bounds.at(-1))}`;
}

// Heights go by the square root, since the few long waits matter as much as the many short.
function sparkHistogram(counts, bounds) {
  const most = Math.sqrt(Math.max(...counts));
  const describe = (n, i) => `${count(n, "wait")} ${bucketLabel(i, bounds)}`;
  return h(
    "span.histogram",
    {
      role: "img",
      "aria-label": counts.flatMap((n, i) => (n ? describe(n, i) : [])).join(", ") || "no waits have ended",
    },
    counts.map((n, i) =>
      h("span", { title: describe(n, i), class: n > 0 && "filled", style: { "--fill": percent(Math.sqrt(n), most) } }),
    ),
  );
}

function histogramTable({ histogram, cancellations }, bounds) {
  const first = histogram.findIndex(Boolean);
  const last = histogram.findLastIndex(Boolean);
  const most = Math.max(...histogram);
  if (first < 0) return h("p.muted", null, "No wait has ended yet.");
  return h(
    "div",
    null,
    h(
      "table.buckets",
      null,
      h("tr", null, h("th.figure", null, "Waited"), h("th.figure", null, "Waits"), h("td")),
      histogram.map(
        (n, i) =>
          i >= first &&
          i <= last &&
          h(
            "tr",
            null,
            h("td.figure", null, bucketLabel(i, bounds)),
            h("td.figure", null, number(n)),
            h("td.grow", null, h("span.track", null, h("span", { style: { width: percent(n, most) } }))),
          ),
      ),
    ),
    cancellations > 0 && h("p.muted", null, `${number(cancellations)} of them gave up.`),
  );
}

// causesTable is left out if it would only repeat the holders, since all have released and none was waiting too.
function causesTable({ name, causes, holder_sites: holders }) {
  const isHolder = (c) =>
    c.lock === name && holders.some((s) => s.site.function === c.site.function && s.delay_ms === c.delay_ms);
  if (causes.every(isHolder)) return null;
  return h(
    "table.sites.causes",
    null,
    h("tr", null, h("th.grow", null, "Cause"), h("th.figure", null, "Delay caused")),
    causes.map((c) =>
      h(
        "tr",
        null,
        h(
          "td",
          null,
          swatch(c.site),
          site(c.site, "unknown site"),
          c.lock !== name && [" holding ", lockName({ name: c.lock })],
        ),
        h("td.figure", null, duration(c.delay_ms)),
      ),
    ),
  );
}

function sitesTable(sites) {
  if (sites.length === 0) return h("p.muted", null, "No holder that delayed others has released yet.");
  return h(
    "table.sites",
    null,
    h(
      "tr",
      null,
      h("th.grow", null, "Holder"),
      ["Delay caused", "Holds", "Longest"].map((label) => h("th.figure", null, label)),
    ),
    sites.map((s) =>
      h(
        "tr",
        null,
        h("td", null, swatch(s.site), site(s.site, "unknown site")),
        [duration(s.delay_ms), number(s.holds), duration(s.longest_ms)].map((text) => h("td.figure", null, text)),
      ),
    ),
  );
}
