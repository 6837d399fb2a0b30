/** A binary heap whose item with the least `distance` is on top. */
export class MinHeap<Item extends { readonly distance: number }> {
  readonly items: Item[];

  /** Takes a copy of an earlier heap's `items`. */
  constructor(items: readonly Item[] = []) {
    this.items = [...items];
  }

  get top(): Item | undefined {
    return this.items[0];
  }

  push(item: Item): void {
    const { items } = this;
    let at = items.length;
    for (; at > 0 && item.distance < items[(at - 1) >> 1].distance; at = (at - 1) >> 1)
      items[at] = items[(at - 1) >> 1];
    items[at] = item;
  }

  pop(): Item | undefined {
    const { items } = this;
    const [top, last] = [items[0], items.pop()];
    if (last === undefined || items.length === 0) return top;
    let at = 0;
    for (let child = 1; child < items.length; at = child, child = 2 * at + 1) {
      if (child + 1 < items.length && items[child + 1].distance < items[child].distance) child++;
      if (items[child].distance >= last.distance) break;
      items[at] = items[child];
    }
    items[at] = last;
    return top;
  }
}
