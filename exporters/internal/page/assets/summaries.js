// Requests whose waits were too brief, or too many, to be shown singly.

function summariesSection({ summaries }) {
  const rows = withinPeriod(keeping("summaries", summaries, summaryKey), (s) => age(s.start));
  const shown = matching(rows);
  return (
    shown.length > 0 &&
    section(
      "summaries",
      "Many small waits",
      "Summed for each request, with the lock and the holder of the longest",
      null,
      h("div.card.list", null, firstFew("summaries", shown, 3, summaryRow)),
    )
  );
}

function summaryKey(s) {
  return `summary ${s.trace_id} ${s.start}`;
}

function summaryRow(s) {
  const known = s.holder.stack.length > 0;
  return fold(
    s.key,
    {},
    h(
      "span.line",
      null,
      h(
        "span.grow",
        null,
        h("b", null, duration(s.wait_ms)),
        ` in ${count(s.waits, "wait")} for `,
        lockName(s.lock),
        known && [" held by ", site(s.holder.stack[0])],
        h("span.muted", null, ` · ${ago(age(s.start))}`),
        endedBadge(s),
      ),
      request(s),
    ),
    () =>
      h(
        "div.body",
        null,
        h(
          "p.line",
          null,
          h(
            "span.grow.muted",
            null,
            `The longest took ${duration(s.longest_ms)}.`,
            !known && " Its holder is not known.",
          ),
          request(s.holder),
        ),
        stack([goroutine(s.holder), " held it at"], s.holder.stack),
      ),
  );
}
