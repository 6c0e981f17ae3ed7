// The page as a whole: its verdict, its sections, and what it says when empty.

function verdict({ stopped, deadlocks, stalls, contended }) {
  const active = (alerts) => alerts.filter((alert) => alert.state === "active").length;
  const waiters = contended.reduce((sum, c) => sum + c.queue_length, 0);
  if (stopped) return { tone: "idle", text: "Observing has stopped" };
  if (active(deadlocks))
    return { tone: "danger", text: `${count(active(deadlocks), "deadlock")} in force`, urgent: true };
  if (active(stalls)) return { tone: "warning", text: `${count(active(stalls), "lock")} stalled`, urgent: true };
  // The service lists at most 100 locks.
  if (waiters)
    return {
      tone: "busy",
      text: `${contended.length >= 100 ? "At least " : ""}${number(waiters)} waiting for ${count(contended.length, "lock")}`,
    };
  return { tone: "calm", text: "Nobody is waiting" };
}

function sections(data) {
  const quiet = [data.locks, data.waits, data.deadlocks, data.stalls, data.orders].every((list) => list.length === 0);
  return flatten([
    quiet
      ? welcome(data)
      : [alertsSection(data), rankingSection(data), queuesSection(data), timelineSection(data), summariesSection(data)],
    droppedSection(data),
  ]);
}

function welcome({ started }) {
  const promise = (title, text) => h("div", null, h("dt", null, title), h("dd.muted", null, text));
  return h(
    "section.card",
    { key: "welcome", id: "welcome" },
    h("h2", null, "No lock has made anyone wait yet"),
    h(
      "p.muted",
      null,
      `Observed for ${duration(age(started))}. A lock appears here once a goroutine has to queue for it, so put some load on the service.`,
    ),
    h(
      "dl",
      null,
      promise(
        "Delay by lock",
        "Which locks cost the most time, how long the waits are, and which code was holding them.",
      ),
      promise("Right now", "Who holds each busy lock and who is queued for it, with their stacks."),
      promise("Slow waits", "A timeline of each waiter against the holders that it waited for, with their trace ids."),
      promise("Deadlocks and stalls", "A deadlock drawn as its cycle, and what the holder of a stuck lock is doing."),
    ),
    h(
      "p.muted",
      null,
      "Expected something? Only the locks of package ",
      h("code", null, "aqs"),
      " are seen, such as ",
      h("code", null, "aqs.Mutex"),
      " in place of ",
      h("code", null, "sync.Mutex"),
      ", and none while ",
      h("code", null, "LOCKSPAN_DETAIL"),
      " is ",
      h("code", null, "off"),
      ".",
    ),
  );
}

const lossMeanings = new Map([
  ["rate_limit", "Over LOCKSPAN_RATE_LIMIT. These still count in the delays and histograms."],
  ["queue_full", "Records came faster than a destination took them."],
  ["sink_panic", "A destination panicked."],
]);

function droppedSection({ dropped }) {
  return (
    dropped.length > 0 &&
    section(
      "dropped",
      "Dropped",
      "Records that did not reach this page, or another destination",
      null,
      h(
        "div.card.body",
        null,
        h(
          "table",
          null,
          dropped.map(({ reason, count: n, cause }) =>
            h(
              "tr",
              { key: reason },
              h("td.figure", null, h("b", null, number(n))),
              h("th", { scope: "row" }, h("code", null, reason)),
              h("td.grow.muted", null, lossMeanings.get(reason), " ", cause),
            ),
          ),
        ),
      ),
    )
  );
}
