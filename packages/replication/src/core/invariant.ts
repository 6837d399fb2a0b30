/** A broken invariant stops the member, because one that guesses loses data. */
export function invariant(condition: boolean, claim: string): asserts condition {
  if (!condition) throw new Error(`replication invariant broken: ${claim}`);
}
