// The page as a whole: its status, its sections, and what it says when empty.

function inForce(alerts) {
  return alerts.filter((alert) => alert.state === "active").length;
}

// status is what is happening right now, whatever the period.
function status({ stopped, deadlocks, stalls, contended, routes, recent_verdict: recent }) {
  const waiters = contended.reduce((sum, c) => sum + c.queue_length, 0);
  const stuck = routes.reduce((sum, r) => sum + r.stuck_now, 0);
  const urgent = (tone, text) => ({ tone, text, urgent: true });
  // The service lists at most 100 locks, and 256 stuck requests.
  const atLeast = (isCut) => (isCut ? "At least " : "");
  if (stopped) return { tone: "idle", text: "Observing has stopped" };
  if (inForce(deadlocks)) return urgent("danger", `${count(inForce(deadlocks), "deadlock")} in force`);
  if (inForce(stalls)) return urgent("warning", `${count(inForce(stalls), "lock")} stalled`);
  if (stuck) return urgent("warning", `${atLeast(stuck >= 256)}${count(stuck, "request")} stuck`);
  if (recent.slow) return { tone: "busy", text: `${count(recent.slow, "slow request")} in the last minute` };
  if (!waiters) return { tone: "calm", text: "Nobody is waiting for a lock" };
  const locks = count(contended.length, "lock");
  return { tone: "busy", text: `${atLeast(contended.length >= 100)}${number(waiters)} waiting for ${locks}` };
}

function sections(all) {
  const data = inPeriod(all);
  const hasRoutes = data.routes.length > 0;
  const hasLocks = [data.locks, data.waits, data.deadlocks, data.stalls, data.orders].some((list) => list.length > 0);
  if (!hasRoutes && !hasLocks) return flatten([welcome(data), droppedSection(data)]);
  return flatten([
    hasRoutes && verdictSection(data),
    alertsSection(data),
    hasRoutes && routesSection(data),
    rankingSection(data),
    hasLocks && [queuesSection(data), timelineSection(data), summariesSection(data)],
    droppedSection(data),
  ]);
}

// inPeriod puts the sums of the period that the reader has chosen in the place of those since the start.
function inPeriod(data) {
  if (view.period === "all") return data;
  return {
    ...data,
    verdict: data.recent_verdict,
    routes: data.recent_routes,
    dropped: data.recent_dropped,
    locks: data.locks.map(({ name, waiting, recent }) => ({ name, waiting, ...recent })),
  };
}

// withinPeriod keeps the rows whose age puts them in the chosen period, and those in use.
function withinPeriod(rows, ageOf) {
  return rows.filter((row) => view.period === "all" || ageOf(row) <= 60_000 || inUse(row.key));
}

function periodNote({ started }) {
  return view.period === "all" ? `Observed for ${duration(age(started))}` : "In the last minute";
}

function welcome({ started, scope }) {
  const promise = (title, text) => h("div", null, h("dt", null, title), h("dd.muted", null, text));
  return h(
    "section.card",
    { key: "welcome", id: "welcome" },
    h("h2", null, "No request has ended, and no lock has made anyone wait"),
    h("p.muted", null, `Observed for ${duration(age(started))}. Put some load on the service, and this page fills in.`),
    h(
      "dl",
      null,
      promise("Routes", "Which requests were slow, where their time went, and the code to fix first."),
      promise("Delay by lock", "Which locks cost the most time, who holds them now, and who is queued."),
      promise("Slow waits", "A timeline of each waiter against the holders that it waited for, with their trace ids."),
      promise("Deadlocks and stalls", "A deadlock drawn as its cycle, and what the holder of a stuck lock is doing."),
    ),
    h("p.muted", null, "Expected something? ", scope),
  );
}

const lossMeanings = new Map([
  ["rate_limit", "Over LOCKSPAN_RATE_LIMIT, or too many slow requests to explain. These still count in the sums."],
  ["overwritten", "The start of a slow request was no longer known, and is unexplained."],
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
