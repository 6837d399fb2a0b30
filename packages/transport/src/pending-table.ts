const LEAST_SLOTS = 256;
const MAX_ID = 0x3fff_ffff;

/**
 * Short-lived items under ids of its choosing, each in the slot that its id's low bits name. It is no `Map`: a busy one
 * leaves a chain of old tables that keeps its removed entries alive.
 */
export class PendingTable<Item extends { readonly id: number }> {
  size = 0;
  #slots: (Item | undefined)[] = new Array(LEAST_SLOTS).fill(undefined);
  #lastId = 0;

  /** An id whose slot is free, and never 0. Add its item next. */
  nextId(): number {
    if (2 * this.size >= this.#slots.length) this.#resize(2 * this.#slots.length);
    do this.#lastId = (this.#lastId % MAX_ID) + 1;
    while (this.#slots[this.#slotOf(this.#lastId)] !== undefined);
    return this.#lastId;
  }

  add(item: Item): void {
    this.#slots[this.#slotOf(item.id)] = item;
    this.size++;
  }

  take(id: number): Item | undefined {
    const item = this.#slots[this.#slotOf(id)];
    if (item?.id !== id) return undefined;
    this.#slots[this.#slotOf(id)] = undefined;
    if (--this.size === 0 && this.#slots.length > LEAST_SLOTS) this.#resize(LEAST_SLOTS);
    return item;
  }

  /** Oldest first. */
  filter(test: (item: Item) => boolean): Item[] {
    const items = this.#slots.filter((item): item is Item => item !== undefined && test(item));
    return items.sort((a, b) => a.id - b.id);
  }

  #slotOf(id: number): number {
    return id & (this.#slots.length - 1);
  }

  /** Ids that differ in their low bits still do in more of them. */
  #resize(count: number): void {
    const old = this.#slots;
    this.#slots = new Array(count).fill(undefined);
    for (const item of old) if (item !== undefined) this.#slots[this.#slotOf(item.id)] = item;
  }
}
