// Waits that have ended, each as a timeline of the waiter against its holders.

function waitKey(w) {
  return `wait ${w.goroutine} ${w.start}`;
}

function timelineSection({ waits }) {
  const sinceEnd = (w) => age(w.start) - w.wait_ms;
  const rank = view.waitOrder === "slowest" ? (w) => -w.wait_ms : sinceEnd;
  const rows = withinPeriod(keeping("waits", waits, waitKey), sinceEnd);
  const shown = matching(rows).sort((a, b) => rank(a) - rank(b));
  return section(
    "timeline",
    "Slow waits",
    "Each waiter against those who held its lock",
    choice("waitOrder", "Order of the waits", { slowest: "Slowest", latest: "Latest" }),
    shown.length === 0
      ? nothing("No wait has ended that was long enough to record.")
      : h(
          "div.card.list",
          null,
          firstFew("timeline", view.unabridged.has("timeline") ? shown : variedFirst(shown, 6), 6, waitRow),
        ),
  );
}

// variedFirst begins with few waits, in their order, that are as unlike as can be.
// One jam would otherwise fill the section with its whole queue.
function variedFirst(waits, few) {
  const kinds = waits.map((w) => JSON.stringify([w.lock.name, w.stack[0], w.blame[0]?.stack[0]]));
  const firstOfEachKind = waits.filter((w, i) => kinds.indexOf(kinds[i]) === i);
  const preferred = [...new Set([...firstOfEachKind, ...waits])];
  const chosen = new Set(preferred.slice(0, few));
  return [...waits.filter((w) => chosen.has(w)), ...waits.filter((w) => !chosen.has(w))];
}

function waitRow(w) {
  const holders = w.blame.toSorted((a, b) => a.offset_ms - b.offset_ms);
  const remainder = (label, ms, end) =>
    ms >= w.wait_ms / 50 &&
    lane(
      h("span.muted", null, swatch(), label),
      null,
      ms,
      bar(w.wait_ms, end - ms, ms, {
        class: "scattered",
        style: hue(),
        title: "A sum of moments from anywhere in the wait",
      }),
    );
  return fold(
    w.key,
    { kind: "wait" },
    [
      h(
        "span.line",
        null,
        lockName(w.lock),
        manner(w, w.lock),
        w.outcome !== "acquired" && badge("danger", w.outcome),
        h(
          "span.muted",
          null,
          ago(age(w.start) - w.wait_ms),
          w.queue_length > 0 && ` · behind ${count(w.queue_length, "waiter")}`,
        ),
      ),
      lane(site(w.stack[0], goroutine(w)), w, w.wait_ms, bar(w.wait_ms, 0, w.wait_ms, { class: "waiting" })),
      holders.map((b) => blameLanes(w, b, w.lock, 0)),
      remainder("other holders", w.others_ms, w.wait_ms - w.wakeup_ms),
      remainder("waking up", w.wakeup_ms, w.wait_ms),
    ],
    () =>
      h(
        "div.body",
        null,
        h(
          "p.muted",
          null,
          `Began at ${new Date(w.start).toLocaleTimeString()}. `,
          `Smaller or unknown holders caused ${duration(w.others_ms)}, and waking up took ${duration(w.wakeup_ms)}.`,
        ),
        h(
          "div.pair",
          null,
          stack([goroutine(w), " waited at"], w.stack),
          holders.map((b) => blameStacks(b, w.lock)),
        ),
      ),
  );
}

// blameLanes draws a holder, and beneath it the holder's own waits.
function blameLanes(w, b, lock, depth) {
  const partly = b.share_ms < 0.9 * b.duration_ms;
  return [
    lane(
      [
        swatch(b.stack[0]),
        site(b.stack[0], goroutine(b)),
        manner(b, lock),
        b.holds > 1 && badge("", `×${number(b.holds)}`),
        b.queued && badge("", "queued ahead"),
        causeBadge(b),
      ],
      b,
      b.share_ms,
      bar(w.wait_ms, b.offset_ms, b.duration_ms, {
        class: partly && "scattered",
        style: hue(b.stack[0]),
        title: `To blame for ${duration(b.share_ms)} of these ${duration(b.duration_ms)}`,
      }),
      depth,
    ),
    b.blocked.map((own) => [
      lane(
        [h("span.muted", null, "↳ waited for "), lockName(own.lock), manner(own, own.lock)],
        null,
        own.wait_ms,
        bar(w.wait_ms, own.offset_ms, own.wait_ms, { class: "waiting", title: "The holder was waiting too" }),
        depth + 1,
      ),
      own.blame.map((next) => blameLanes(w, next, own.lock, depth + 1)),
    ]),
  ];
}

function blameStacks(b, lock) {
  const who = b.grouped
    ? `${count(b.holds, "hold")} of `
    : [goroutine(b), b.queued ? " was queued ahead for " : " held "];
  return [
    h(
      "div",
      null,
      stack([swatch(b.stack[0]), who, lockName(lock), " at"], b.stack),
      b.group.map((member) =>
        h("p.line.member", null, h("span.grow.muted", null, "Among the largest: ", goroutine(member)), request(member)),
      ),
    ),
    b.blocked.map((own) => [
      stack([goroutine(own), " waited for ", lockName(own.lock), " at"], own.stack),
      own.blame.map((next) => blameStacks(next, own.lock)),
    ]),
  ];
}

function lane(label, actor, ms, drawn, depth = 0) {
  return h(
    "span.lane",
    { style: { "--depth": String(Math.min(depth, 6)) } },
    h("span.label", null, label),
    h("span.request", null, actor && request(actor)),
    h("span.span", null, drawn),
    h("span.figure", null, duration(ms)),
  );
}
