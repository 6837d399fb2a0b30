/** A state that the code must never reach. Whoever catches this stops the node, because one that guesses loses data. */
export class BrokenInvariant extends Error {}

export function invariant(condition: boolean, claim: string): asserts condition {
  if (!condition) throw new BrokenInvariant(`invariant broken: ${claim}`);
}
