// Strings become text nodes and attribute values, never markup.
export type Child = Node | string | false | undefined | readonly Child[];
type Attributes = Readonly<Record<string, string | number | false | undefined>>;
type Styled = HTMLElement | SVGElement;

export function byId<T extends HTMLElement = HTMLElement>(id: string): T {
  return document.getElementById(id) as T;
}

function nodesOf(child: Child): Node[] {
  if (child === false || child === undefined) return [];
  if (typeof child === "string") return [document.createTextNode(child)];
  return child instanceof Node ? [child] : child.flatMap(nodesOf);
}

/** The page's policy forbids the `style` attribute, though not the property. */
function setAttribute(element: Styled, name: string, value: string): void {
  if (name === "style") element.style.cssText = value;
  else element.setAttribute(name, value);
}

function fill<T extends Styled>(element: T, attributes: Attributes, children: Child): T {
  for (const [name, value] of Object.entries(attributes))
    if (value !== false && value !== undefined) setAttribute(element, name, String(value));
  for (const node of nodesOf(children)) element.append(node);
  return element;
}

export function h(tag: keyof HTMLElementTagNameMap, attributes: Attributes, ...children: Child[]): HTMLElement {
  return fill(document.createElement(tag), attributes, children);
}

export function svg(tag: keyof SVGElementTagNameMap, attributes: Attributes, ...children: Child[]): SVGElement {
  return fill(document.createElementNS("http://www.w3.org/2000/svg", tag), attributes, children);
}

/** A name that a user chose. Its direction marks cannot reorder the text around it. */
export function named(name: string): HTMLElement {
  return h("bdi", {}, name);
}

export function table(headings: readonly string[], rows: readonly (readonly Child[])[]): HTMLElement {
  const head = headings.map((heading) => h("th", { scope: "col" }, heading));
  const body = rows.map((cells) =>
    h(
      "tr",
      {},
      cells.map((cell) => h("td", {}, cell)),
    ),
  );
  return h("div", { class: "scrolls" }, h("table", {}, h("thead", {}, h("tr", {}, head)), h("tbody", {}, body)));
}

function update(old: ChildNode, wanted: Node): void {
  if (old.isEqualNode(wanted)) return;
  if (old.nodeName !== wanted.nodeName || !(wanted instanceof Element)) {
    old.replaceWith(wanted);
    return;
  }
  const element = old as Styled;
  for (const name of element.getAttributeNames()) if (!wanted.hasAttribute(name)) element.removeAttribute(name);
  for (const { name, value } of wanted.attributes)
    if (element.getAttribute(name) !== value) setAttribute(element, name, value);
  show(element, [...wanted.childNodes]);
}

/** Changes only what differs, so that focus and selected text outlast a refresh. Listeners belong on `parent`. */
export function show(parent: Element, ...children: Child[]): void {
  const [old, wanted] = [[...parent.childNodes], nodesOf(children)];
  for (const [at, node] of wanted.entries()) {
    if (at < old.length) update(old[at], node);
    else parent.append(node);
  }
  for (const node of old.slice(wanted.length)) node.remove();
}

/** Shows a message, or hides its place. */
export function announce(place: HTMLElement, message: string | undefined): void {
  place.hidden = message === undefined;
  show(place, message);
}
