// Who holds and who queues right now.

function queuesSection({ contended, deadlocks, stalls, stopped }) {
  const shown = matching(keeping("queues", contended, (c) => `queue ${c.lock.id}`));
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

// actorKey changes if the goroutine goes on to another request, or uses the lock elsewhere.
function actorKey({ goroutine: id, request: name, trace_id: trace, stack: [top] }) {
  return `${id} ${name} ${trace} ${top?.file}:${top?.line}`;
}

function queueCard(c, deadlocked, stall) {
  const { key } = c;
  const unlisted = c.queue_length - c.waiters.length;
  const longest = c.waiters[0]?.wait_ms ?? 0;
  // One goroutine may hold several permits, or wait for several flights.
  const keyed = (role, actors) => {
    const keys = actors.map(actorKey);
    const repeats = (i) => keys.slice(0, i).filter((other) => other === keys[i]).length;
    return keeping(`${key} ${role}`, actors, (_, i) => `${key} ${role} ${keys[i]} ${repeats(i)}`);
  };
  const holders = keyed("holder", c.holders).map((holder) => holderRow(holder, c, stall));
  const hops = keyed("hop", deadlocked ? [] : c.chain).map(hopRow);
  const waiters = keyed("waiter", c.waiters);
  const groups = keeping(`${key} groups`, c.queue_length > 3 ? [c] : [], () => `${key} groups`);
  return h(
    "article.card.queue",
    { key, class: c.gone && "gone" },
    h(
      "div.line",
      null,
      h("h3.grow", null, lockName(c.lock), " ", h("span.muted", null, `#${c.lock.id}`)),
      deadlocked ? badge("danger", "deadlocked") : stall && badge("warning", "stalled"),
      endedBadge(c) || badge("", `${number(c.queue_length)} waiting`),
    ),
    holders.slice(0, 1),
    hops,
    holders.slice(1),
    unknownHolders(c),
    c.holders.length === 0 && hints(c),
    gaveUp(c),
    firstFew(key, waiters, 3, (waiter) => waiterRow({ gone: c.gone, ...waiter }, c.lock, longest)),
    unlisted > 0 && h("p.muted", null, `${count(unlisted, "later waiter")} not listed.`),
    groups.map((g) =>
      fold(g.key, { kind: "row" }, h("span.muted", null, "Waiters by stack", endedBadge(g)), () => waiterGroups(g)),
    ),
  );
}

function holderRow(holder, queue, stall) {
  const seen = stall?.holders.find((other) => other.goroutine === holder.goroutine);
  return fold(
    holder.key,
    { kind: "row holder" },
    [
      h("span.role", null, holder.gone || queue.gone ? "held" : "holds"),
      h(
        "span.grow",
        null,
        holder.stack.length > 0 ? site(holder.stack[0]) : goroutine(holder),
        manner(holder, queue.lock),
        leakBadge(seen),
        endedBadge(holder),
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

function hopRow(hop) {
  const holder = hop.holders[0];
  return fold(
    hop.key,
    { kind: "row holder" },
    [
      h("span.role", null, "↳ waits"),
      h(
        "span.grow",
        null,
        lockName(hop.lock),
        holder && [" held by ", site(holder.stack[0], goroutine(holder))],
        causeBadge(hop),
        endedBadge(hop),
      ),
      holder && request(holder),
    ],
    () => [
      stack([goroutine(hop), ` has waited ${duration(hop.wait_ms)} at`], hop.stack),
      holder && stack([goroutine(holder), " took ", lockName(hop.lock), " at"], holder.stack),
    ],
  );
}

function waiterRow(waiter, lock, longest) {
  return fold(
    waiter.key,
    { kind: "row waiter" },
    [
      h("span.role.meter", { style: { "--fill": percent(waiter.wait_ms, longest) } }, duration(waiter.wait_ms)),
      h("span.grow", null, site(waiter.stack[0], goroutine(waiter)), manner(waiter, lock), endedBadge(waiter)),
      request(waiter),
    ],
    () => stack([goroutine(waiter), waiter.gone ? " was waiting at" : " is waiting at"], waiter.stack),
  );
}
