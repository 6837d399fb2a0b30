/**
 * A set for members that come and go with every command. A `Set` with this much traffic leaves a chain of old tables,
 * which keeps every former member alive until a full garbage collection. A member is in one such list at most.
 */
export class SlotList<Member extends { slot: number }> {
  readonly #members: Member[] = [];

  get size(): number {
    return this.#members.length;
  }

  add(member: Member): void {
    member.slot = this.#members.push(member) - 1;
  }

  /** Does nothing for one that is no member. */
  delete(member: Member): void {
    const { slot } = member;
    if (slot < 0) return;
    const last = this.#members.pop() as Member;
    member.slot = -1;
    if (last === member) return;
    this.#members[slot] = last;
    last.slot = slot;
  }

  /** In no order. The list may change meanwhile. */
  [Symbol.iterator](): Iterator<Member> {
    return this.#members.slice().values();
  }
}
