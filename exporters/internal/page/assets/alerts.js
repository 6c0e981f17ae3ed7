// Deadlocks, stalls and lock orders. The filter never hides these.

function deadlockedIDs(deadlocks) {
  return new Set(
    deadlocks
      .filter((d) => d.state === "active")
      .flatMap((d) => d.cycle.flatMap((link) => [link.wants.id, link.holds.id])),
  );
}

function alertsSection(data) {
  const deadlocks = alertsOf("deadlock", data.deadlocks, (d) => `${d.time} ${d.cycle[0].goroutine}`);
  const stalls = alertsOf("stall", data.stalls, (s) => `${s.lock.id} ${s.began}`);
  const orders = keeping("orders", data.orders, (o) => `order ${o.time} ${o.cycle[0].wants.id}`);
  const onCycle = deadlockedIDs(deadlocks);
  const current = (alert) => alert.state !== "ended";
  const over = (alert) => alert.state === "ended";
  // Only a hang in force may push the routes down.
  const hasRoom = data.routes.length === 0;
  const cards = [
    ...deadlocks.filter(current).map((d, i) => deadlockCard(d, i < 2)),
    ...stalls.filter(current).map((s, i) => stallCard(s, onCycle.has(s.lock.id), hasRoom && i < 2)),
    ...orders.map((o, i) => orderCard(o, hasRoom && i === 0 && deadlocks.length === 0)),
    ...deadlocks.filter(over).map((d, i) => deadlockCard(d, hasRoom && i === 0 && onCycle.size === 0)),
    ...stalls.filter(over).map((s) => stallCard(s, false, false)),
  ];
  const few = Math.max(hasRoom ? 4 : 3, deadlocks.filter(current).length);
  return (
    cards.length > 0 &&
    h(
      "section",
      { key: "alerts", id: "alerts", "aria-label": "Deadlocks, stalls and lock order" },
      firstFew("alerts", cards, few, (card) => card),
    )
  );
}

// alertsOf returns the deadlocks or stalls to show. A later report does not replace one that is being read.
function alertsOf(kind, reports, idOf) {
  const alerts = keeping(kind, reports, (report) => `${kind} ${idOf(report)}`).map((latest) => {
    const shown = remembered(latest.key, (old) => (old && inUse(latest.key) ? old : latest));
    // A stall gives way to the next at its lock, and so has ended. Any other alert only made room.
    const hasSuccessor = latest.gone && reports.some((other) => other.lock && other.lock.id === latest.lock.id);
    const stateIfGone = hasSuccessor || latest.state === "ended" ? "ended" : "unknown";
    return { ...shown, state: latest.gone ? stateIfGone : latest.state };
  });
  return withinPeriod(alerts, (alert) => (alert.state === "ended" ? age(alert.time) : 0));
}

// openedUnasked has the state of each card that opened by itself and is untouched.
// Those that have ended make way for the next, or a recurring fault would fill the page.
const openedUnasked = new Map();

function openUnasked(key) {
  for (const [other, state] of openedUnasked) {
    if (state !== "ended") continue;
    openedUnasked.delete(other);
    view.folds.delete(other);
  }
  view.folds.set(key, true);
  openedUnasked.set(key, "");
}

function alertCard(key, { kind, state, title, subject, status, time, initiallyOpen }, body) {
  if (initiallyOpen && !view.folds.has(key)) openUnasked(key);
  if (openedUnasked.has(key)) openedUnasked.set(key, state);
  const touched = () => void openedUnasked.delete(key);
  return fold(
    key,
    { kind: `card alert ${kind} ${state ?? ""}`, onChange: touched },
    [
      h("h2", null, title),
      status,
      h("span.subject", null, subject),
      h("time.muted", { datetime: time, title: new Date(time).toLocaleString() }, `reported ${ago(age(time))}`),
    ],
    () => h("div.body", { onclick: touched }, body()),
  );
}

function stateBadge(state, tone, activeText) {
  return state === "active" ? badge(tone, activeText) : badge("", state === "ended" ? "ended" : "may have ended");
}

function lockChain({ cycle, length }) {
  const shown = cycle.slice(0, 4);
  return [
    shown.map((link) => [lockName(link.holds), " → "]),
    length > shown.length && "… → ",
    lockName(cycle[0].holds),
  ];
}

function deadlockCard(d, initiallyOpen) {
  const { key } = d;
  const explanation =
    d.state === "ended" ? "This cycle has been broken. The code that formed it can form it again." : d.explanation;
  const formed = Math.min(...d.cycle.map((link) => age(link.start)));
  return alertCard(
    key,
    {
      kind: "deadlock",
      state: d.state,
      title: "Deadlock",
      subject: lockChain(d),
      time: d.time,
      initiallyOpen,
      status: stateBadge(d.state, "danger", `in force for ${duration(formed)}`),
    },
    () => cycleBody(key, d, "wants", explanation),
  );
}

function orderCard(o, initiallyOpen) {
  const { key } = o;
  return alertCard(
    key,
    {
      kind: "order",
      title: "Lock order",
      subject: lockChain(o),
      time: o.time,
      initiallyOpen,
      status: badge("warning", "could deadlock"),
    },
    () => cycleBody(key, o, "took", o.explanation),
  );
}

function holdVerb(link, verb) {
  if (link.queued) return " is queued ahead of readers for ";
  return verb === "took" ? " held " : " holds ";
}

// cycleBody serves a deadlock, whose verb is "wants", and a lock order, whose verb is "took".
function cycleBody(key, report, verb, explanation) {
  const unlisted = report.length - report.cycle.length;
  return h(
    "div.cycle-report",
    null,
    cycleDiagram(report, verb),
    h(
      "div",
      null,
      h("p", null, explanation),
      firstFew(key, report.cycle, 4, (link, i) =>
        fold(
          `${key} ${i}`,
          { kind: "row" },
          [
            h(
              "span.grow",
              null,
              goroutine(link),
              holdVerb(link, verb),
              lockName(link.holds),
              manner({ mode: link.holds_mode }, link.holds),
              ` and ${verb} `,
              lockName(link.wants),
              manner(link, link.wants),
              site(link.stack[0], ""),
            ),
            request(link),
          ],
          () => [
            stack([verb === "took" ? "Where it took " : "Where it waits for ", lockName(link.wants)], link.stack),
            stack(["Where it took ", lockName(link.holds)], link.held_at),
          ],
        ),
      ),
      unlisted > 0 && h("p.muted", null, `${count(unlisted, "more link")} not kept.`),
    ),
  );
}

function stallCard(s, explainedByDeadlock, amongFirst) {
  const { key } = s;
  const cause = s.chain.length === 0 ? s.holders[0] : s.chain.find((hop) => hop.cause)?.holders[0];
  return alertCard(
    key,
    {
      kind: "stall",
      state: s.state,
      title: "Stall",
      time: s.time,
      initiallyOpen: amongFirst && !explainedByDeadlock,
      status: stateBadge(s.state, "warning", explainedByDeadlock ? "part of a deadlock" : "still waiting"),
      subject: [
        lockName(s.lock),
        h("span.muted", null, ` was ${s.summary}`),
        cause?.stack.length > 0 && [
          h("span.muted", null, cause.leaked ? ", leaked by " : ", behind "),
          site(cause.stack[0]),
        ],
      ],
    },
    () => [
      h(
        "div.pair",
        null,
        h(
          "div",
          null,
          h("h3", null, s.holders.length > 1 ? "Holders, when reported" : "Holder, when reported"),
          s.holders.map((holder) => stalledHolder(holder, {})),
          unknownHolders(s),
          s.chain.map(stalledHop),
        ),
        h("div", null, h("h3", null, "Waiters, by stack"), gaveUp(s), waiterGroups(s)),
      ),
      hints(s),
    ],
  );
}

function stalledHop(hop) {
  return h(
    "div.hop",
    null,
    h(
      "h3",
      null,
      goroutine(hop),
      " had itself waited ",
      duration(hop.wait_ms),
      " for ",
      lockName(hop.lock),
      manner(hop, hop.lock),
    ),
    hop.holders.map((holder) => stalledHolder(holder, hop)),
    hop.holders.length === 0 && h("p.muted", null, "Its holders are not known."),
  );
}

function stalledHolder(holder, hop) {
  return [
    h(
      "p.line",
      null,
      h(
        "span.grow",
        null,
        "Held by ",
        goroutine(holder),
        holder.status && badge("", holder.status),
        leakBadge(holder),
        causeBadge(hop),
      ),
      request(holder),
    ),
    holder.explanation && h("p.muted", null, holder.explanation),
    stack("Where it took the lock", holder.stack),
    stack("What it was doing", holder.current_stack),
    !holder.leaked &&
      holder.current_stack.length === 0 &&
      h("p.muted", null, "Its stack was not taken: that stops the world, so it is rationed."),
  ];
}
