// Views describe elements with h, and patch brings the document into line. Every
// string becomes a text node or an attribute's value, and never markup.

const svgTags = new Set(["svg", "g", "rect", "path", "text", "title"]);

// h describes an element. The tag may carry classes, as in "span.muted". Among the
// attributes, key identifies it among its siblings, and style is an object.
function h(selector, attributes, ...children) {
  const [tag, ...classes] = selector.split(".");
  const { key, style, ...rest } = attributes ?? {};
  rest.class = [...classes, rest.class].filter(Boolean).join(" ") || undefined;
  return { tag, key, style: style ?? {}, attributes: rest, children: flatten(children) };
}

function flatten(children) {
  return children.flat(Infinity).filter(Boolean);
}

const described = new WeakMap();

// patch keeps each node that is still wanted, and with it focus and scroll position.
function patch(parent, children) {
  const keyed = new Map();
  const unkeyed = [];
  for (const node of parent.childNodes) {
    const key = described.get(node)?.key;
    if (key === undefined) unkeyed.push(node);
    else keyed.set(key, node);
  }
  const nodes = children.map((child) => {
    let node = child.key === undefined ? unkeyed.shift() : keyed.get(child.key);
    keyed.delete(child.key);
    if (!node || node.localName !== child.tag) node = create(child);
    update(node, child);
    return node;
  });

  const wanted = new Set(nodes);
  for (const node of [...parent.childNodes]) if (!wanted.has(node)) node.remove();
  // Moving an element takes the focus and the selection from it, so the others move around it.
  const isFixed = (node) => node.contains(document.activeElement) || hasSelection(node);
  let next = null;
  for (const node of nodes.reverse()) {
    const inPlace = node.parentNode === parent && (node.nextSibling === next || isFixed(node));
    if (!inPlace) parent.insertBefore(node, next);
    next = node;
  }
}

function hasSelection(node) {
  const selection = getSelection();
  return !selection.isCollapsed && node.isConnected && selection.getRangeAt(0).intersectsNode(node);
}

// The elements that are read as one. While text is selected in one, it stays as it is, to be copied.
const passages = new Set(["p", "h2", "h3", "summary", "figure", "table"]);

function create({ tag }) {
  if (!tag) return document.createTextNode("");
  return svgTags.has(tag) ? document.createElementNS("http://www.w3.org/2000/svg", tag) : document.createElement(tag);
}

function update(node, child) {
  if (!child.tag) {
    const text = visible(String(child));
    if (node.data !== text) node.data = text;
    return;
  }
  if (passages.has(child.tag) && hasSelection(node)) return;
  const before = described.get(node) ?? { attributes: {}, style: {} };
  for (const name of Object.keys({ ...before.attributes, ...child.attributes })) {
    const value = child.attributes[name];
    if (name.startsWith("on")) node[name] = value ?? null;
    else if (value === before.attributes[name]) continue;
    else if (value === undefined) node.removeAttribute(name);
    else node.setAttribute(name, value);
  }
  // The content security policy forbids style attributes, but allows this.
  for (const name of Object.keys({ ...before.style, ...child.style }))
    node.style.setProperty(name, child.style[name] ?? "");
  described.set(node, child);
  patch(node, child.children);
}

function setText(node, text) {
  if (node.textContent !== text) node.textContent = text;
}
