/** One call on one document, whose state is a number. */
export interface Call {
  readonly kind: "read" | "set" | "increment" | "swap";
  /** What `set` and `swap` write. */
  readonly value?: number;
  /** What `swap` must find in order to write. */
  readonly expected?: number;
  /** What `read` saw, what `increment` left, or whether `swap` wrote. */
  readonly result?: number | boolean;
  readonly calledAt: number;
  /** Infinity for a call that failed: it may take effect at any later time, or never. */
  readonly returnedAt: number;
}

const MAX_STATES = 5_000_000;

/** The state after a call, or undefined if the call could not have given its result in this state. */
function step(state: number, { kind, value, expected, result, returnedAt }: Call): number | undefined {
  const gives = (outcome: number | boolean): boolean => returnedAt === Number.POSITIVE_INFINITY || result === outcome;
  switch (kind) {
    case "read":
      return gives(state) ? state : undefined;
    case "set":
      return value;
    case "increment":
      return gives(state + 1) ? state + 1 : undefined;
    case "swap":
      if (!gives(state === expected)) return undefined;
      return state === expected ? value : state;
  }
}

/**
 * Whether some order of the calls explains every result and keeps each call between its start and its end. This is
 * Wing and Gong's search, which tries each set of calls and state once. It throws rather than guess if it cannot finish.
 */
export function isLinearizable(history: readonly Call[], initial = 0): boolean {
  const calls = history.toSorted((a, b) => a.calledAt - b.calledAt);
  const bits = calls.map((_, position) => 1n << BigInt(position));
  const seen = new Set<string>();
  const open = [{ placed: 0n, state: initial }];
  for (let node = open.pop(); node; node = open.pop()) {
    const { placed, state } = node;
    // No call can come next that began after one that is still to be placed had ended.
    let horizon = Number.POSITIVE_INFINITY;
    for (let i = 0; i < calls.length && calls[i].calledAt <= horizon; i++) {
      if (placed & bits[i]) continue;
      horizon = Math.min(horizon, calls[i].returnedAt);
      const next = step(state, calls[i]);
      const key = `${(placed | bits[i]).toString(32)} ${next}`;
      if (next === undefined || seen.has(key)) continue;
      seen.add(key);
      open.push({ placed: placed | bits[i], state: next });
    }
    if (horizon === Number.POSITIVE_INFINITY) return true;
    if (seen.size > MAX_STATES) throw new Error(`a history of ${calls.length} calls has too many orders to check`);
  }
  return false;
}
