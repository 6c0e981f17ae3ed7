// What the reader is using stays put: a row that is open, has the focus or has selected text. It stays in
// its list after the service has stopped sending it, and at its place in the window while others move.

const memory = { before: new Map(), now: new Map() }; // of the last rendering, and of this one
let keysInUse = new Set();

// beginRendering looks at the document as the reader has left it.
function beginRendering() {
  memory.before = memory.now;
  memory.now = new Map();
  keysInUse = new Set();
  for (const used of nodesInUse()) {
    for (let node = used; node; node = node.parentNode) keysInUse.add(described.get(node)?.key);
  }
  keysInUse.delete(undefined);
}

// nodesInUse has the one that matters most first.
function nodesInUse() {
  const main = element("main");
  const focused = document.activeElement;
  // A click leaves the focus on the row that it has closed, which says that the reader is done with it.
  const leftByClick = focused.matches("details:not([open]) > summary:not(:focus-visible)");
  const selection = getSelection();
  const selected = selection.isCollapsed ? [] : [selection.anchorNode, selection.focusNode];
  const opened = [...main.querySelectorAll("details[open]")].filter((row) => isOpened(described.get(row).key));
  return [!leftByClick && focused, ...selected, ...opened].filter((node) => node && main.contains(node));
}

// isOpened is false for a card that opened by itself.
function isOpened(key) {
  return Boolean(view.folds.get(key)) && !openedUnasked.has(key);
}

function inUse(key) {
  return keysInUse.has(key) || isOpened(key);
}

// remembered returns what choose makes of the value that the last rendering had under that name.
function remembered(name, choose) {
  const value = choose(memory.before.get(name));
  memory.now.set(name, value);
  return value;
}

// keeping gives each item of a list its key, and puts back those in use that are missing, marked as gone.
function keeping(name, items, keyOf) {
  return remembered(name, (before = []) => {
    const rows = items.map((item, i) => ({ ...item, key: keyOf(item, i) }));
    const keys = new Set(rows.map((row) => row.key));
    before.forEach((old, i) => {
      if (!keys.has(old.key) && inUse(old.key)) rows.splice(i, 0, { ...old, gone: true });
    });
    return rows;
  });
}

function endedBadge({ gone }) {
  return gone && badge("", "ended");
}

// forgetRows is for a new process, in which the same keys mean other things.
function forgetRows() {
  memory.now.clear();
  view.folds.clear();
  view.unabridged.clear();
  openedUnasked.clear();
  element("main").replaceChildren();
}

// holdingPlace calls change, and then scrolls so that what is in use is where it was in the window.
function holdingPlace(change) {
  const box = (node) => (node.getBoundingClientRect ? node : node.parentNode).getBoundingClientRect();
  const anchor = nodesInUse().find((node) => box(node).bottom > 0 && box(node).top < innerHeight);
  const top = anchor && box(anchor).top;
  change();
  if (!anchor?.isConnected) return;
  const moved = box(anchor).top - top;
  if (Math.abs(moved) < 1) return;
  // The rows that were below it may now be above, so there must be room to scroll that far.
  document.body.style.minHeight = `${scrollY + moved + innerHeight}px`;
  scrollBy(0, moved);
}
