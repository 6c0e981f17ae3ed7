// Who holds and who queues right now.

function queuesSection({ contended, deadlocks, stalls, stopped }) {
  const shown = matching(contended);
  const onCycle = deadlockedIDs(deadlocks);
  const card = (c) =>
    queueCard(
      c,
      onCycle.has(c.lock.id),
      stalls.find((s) => s.state === "active" && s.lock.id === c.lock.id),
    );
  return section(
    "queues",
    "Right now",
    "Locks with waiters, longest wait first",
    null,
    shown.length === 0
      ? nothing(stopped ? "Not known, since observing has stopped." : "Nobody is waiting.")
      : h("div.queues", null, firstFew("queues", shown, 6, card)),
  );
}

const recentHeights = [];

// steadyQueues lets the section shrink only slowly, or a busy service would make
// all below it jump at each refresh. What the reader does takes effect at once.
function steadyQueues(refreshed) {
  const queues = element("queues");
  if (!queues) return;
  // Padding keeps the document from being shorter, and scrolling, while it is measured.
  document.body.style.paddingBottom = queues.style.minHeight;
  queues.style.minHeight = "";
  recentHeights.splice(0, refreshed ? recentHeights.length - 15 : Infinity);
  recentHeights.push(queues.offsetHeight);
  queues.style.minHeight = `${Math.max(...recentHeights)}px`;
  document.body.style.paddingBottom = "";
}

function queueCard(c, deadlocked, stall) {
  const key = `queue ${c.lock.id}`;
  const unlisted = c.queue_length - c.waiters.length;
  const longest = c.waiters[0]?.wait_ms ?? 0;
  return h(
    "article.card.queue",
    { key },
    h(
      "div.line",
      null,
      h("h3.grow", null, lockName(c.lock), " ", h("span.muted", null, `#${c.lock.id}`)),
      deadlocked ? badge("danger", "deadlocked") : stall && badge("warning", "stalled"),
      badge("", `${number(c.queue_length)} waiting`),
    ),
    c.holders.map((holder, i) => [
      holderRow(`${key} holder ${holder.goroutine} ${i}`, holder, c, stall),
      i === 0 && !deadlocked && c.chain.map((hop, j) => hopRow(`${key} hop ${j}`, hop)),
    ]),
    unknownHolders(c),
    c.holders.length === 0 && hints(c),
    gaveUp(c),
    firstFew(key, c.waiters, 3, (waiter) => waiterRow(`${key} waiter ${waiter.goroutine}`, waiter, c.lock, longest)),
    unlisted > 0 && h("p.muted", null, `${count(unlisted, "later waiter")} not listed.`),
    c.queue_length > 3 &&
      fold(`${key} groups`, { kind: "row" }, h("span.muted", null, "Waiters by stack"), () => waiterGroups(c)),
  );
}

function holderRow(key, holder, queue, stall) {
  const seen = stall?.holders.find((other) => other.goroutine === holder.goroutine);
  return fold(
    key,
    { kind: "row holder" },
    [
      h("span.role", null, "holds"),
      h(
        "span.grow",
        null,
        holder.stack.length > 0 ? site(holder.stack[0]) : goroutine(holder),
        manner(holder, queue.lock),
        leakBadge(seen),
      ),
      request(holder),
    ],
    () => [
      stack([goroutine(holder), " took it at"], holder.stack),
      seen && stack(`What it was doing ${ago(age(stall.time))}`, seen.current_stack),
      holder.stack.length === 0 && h("p.muted", null, "Where it took the lock was not seen."),
      hints(queue),
    ],
  );
}

function hopRow(key, hop) {
  const holder = hop.holders[0];
  return fold(
    key,
    { kind: "row holder" },
    [
      h("span.role", null, "↳ waits"),
      h(
        "span.grow",
        null,
        lockName(hop.lock),
        holder && [" held by ", site(holder.stack[0], goroutine(holder))],
        causeBadge(hop),
      ),
      holder && request(holder),
    ],
    () => [
      stack([goroutine(hop), ` has waited ${duration(hop.wait_ms)} at`], hop.stack),
      holder && stack([goroutine(holder), " took ", lockName(hop.lock), " at"], holder.stack),
    ],
  );
}

function waiterRow(key, waiter, lock, longest) {
  return fold(
    key,
    { kind: "row waiter" },
    [
      h("span.role.meter", { style: { "--fill": percent(waiter.wait_ms, longest) } }, duration(waiter.wait_ms)),
      h("span.grow", null, site(waiter.stack[0], goroutine(waiter)), manner(waiter, lock)),
      request(waiter),
    ],
    () => stack([goroutine(waiter), " is waiting at"], waiter.stack),
  );
}
