// A cycle of goroutines and locks, drawn clockwise in two columns, so that a long
// one grows downwards and still fits a narrow window.

const box = { width: 148, height: 46, gapX: 72, gapY: 52, margin: 2 };
const maxDrawnLinks = 6;

function cycleDiagram({ cycle, length }, wantsLabel) {
  const links = cycle.slice(0, length > maxDrawnLinks ? maxDrawnLinks - 1 : length);
  const lockNode = (lock, next) => ({
    kind: "lock-node",
    name: lock.name,
    note: `${lock.kind.replaceAll("_", " ")} #${lock.id}`,
    edge: next?.queued ? "behind" : "held by",
  });
  const nodes = links.flatMap((link, i) => [
    { kind: "goroutine-node", name: `goroutine ${link.goroutine}`, note: bareName(link.stack[0]), edge: wantsLabel },
    lockNode(link.wants, cycle[(i + 1) % length]),
  ]);
  if (links.length < length) {
    nodes.push(
      { kind: "gap-node", name: `${number(length - links.length)} more`, note: "goroutines", edge: wantsLabel },
      lockNode(cycle[0].holds, cycle[0]),
    );
  }

  const rows = nodes.length / 2;
  nodes.forEach((node, i) => {
    const right = i >= 1 && i <= rows;
    const row = right ? i - 1 : (nodes.length - i) % nodes.length;
    node.x = box.margin + box.width / 2 + (right ? box.width + box.gapX : 0);
    node.y = box.margin + box.height / 2 + row * (box.height + box.gapY);
  });
  const width = 2 * (box.margin + box.width) + box.gapX;
  const height = 2 * box.margin + rows * (box.height + box.gapY) - box.gapY;
  const label = nodes.map((node) => `${node.name} ${node.edge}`).join(" ") + ` ${nodes[0].name}`;
  return h(
    "svg.cycle",
    { viewBox: `0 0 ${width} ${height}`, width, role: "img", "aria-label": label },
    nodes.map((node, i) => cycleEdge(node, nodes[(i + 1) % nodes.length], rows === 1)),
    nodes.map(cycleNode),
  );
}

function cycleNode({ kind, name, note, x, y }) {
  return h(
    "g",
    { class: kind, transform: `translate(${x} ${y})` },
    h("title", null, name),
    h("rect", {
      x: -box.width / 2,
      y: -box.height / 2,
      width: box.width,
      height: box.height,
      rx: kind === "lock-node" ? 6 : box.height / 2,
    }),
    h("text.name", { y: -2 }, fit(name, "600 13px")),
    h("text.note", { y: 13 }, fit(note, "11px")),
  );
}

const ruler = document.createElement("canvas").getContext("2d");

// fit shortens text to a box, since SVG has no text-overflow.
function fit(text, font) {
  ruler.font = `${font} ${getComputedStyle(document.body).fontFamily}`;
  const fits = (candidate) => ruler.measureText(candidate).width <= box.width - 18;
  if (fits(visible(text))) return text;
  const kept = [...visible(text)].slice(0, 40);
  while (!fits(`${kept.join("")}…`)) kept.pop();
  return `${kept.join("")}…`;
}

function cycleEdge(from, to, sharesRow) {
  const dx = Math.sign(to.x - from.x);
  const dy = Math.sign(to.y - from.y);
  const x = (from.x + to.x) / 2;
  const y = (from.y + to.y) / 2 - (sharesRow ? 6 * dx : 0);
  const reach = (dx ? box.gapX : box.gapY) / 2 - 5;
  const text = dx ? { x, y: y + (dx > 0 ? -7 : 15) } : { x: x + 9, y: y + 4, class: "beside" };
  return h(
    "g.edge",
    { class: from.kind === "lock-node" ? "held" : "wanted" },
    h("path", {
      d: `M${-reach} 0H${reach}m-6 -4l6 4l-6 4`,
      transform: `translate(${x} ${y}) rotate(${(Math.atan2(dy, dx) * 180) / Math.PI})`,
    }),
    h("text", text, from.edge),
  );
}
