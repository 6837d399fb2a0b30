/** Told of a broken invariant before it is thrown, so that the node stops even if a caller catches the error. */
export const onBrokenInvariant = new Set<(error: Error) => void>();

/** States what must always hold. A node in which it does not stops, because a database that guesses loses data. */
export function invariant(condition: boolean, claim: string): asserts condition {
  if (condition) return;
  const error = new Error(`invariant broken: ${claim}`);
  for (const listener of onBrokenInvariant) listener(error);
  throw error;
}
