// Checks a history of transactions that append unique values to lists and read them, in the way of Jepsen's Elle.
// A list's final value tells the order of its versions, and so every dependency between two transactions:
//
//   ww   the second appended right after the first      wr   the second read the first's append as its last
//   rw   the first read a list, and the second made the next version of it
//
// A history is serializable if these form no cycle. Snapshot isolation allows a cycle only if it has two rw in a row.

export type Step =
  { readonly key: number; readonly append: number } | { readonly key: number; readonly read: readonly number[] };

export interface Attempt {
  readonly steps: Step[];
  /** Read from one counter or clock. */
  readonly beganAt: number;
  endedAt: number;
  outcome: "committed" | "aborted" | "unknown";
}

type Edge = readonly [from: number, to: number, kind: "ww" | "wr" | "rw"];

export interface Verdict {
  readonly committed: number;
  /** A cycle that snapshot isolation allows and serializability does not, if there is one. */
  readonly writeSkew: string | undefined;
}

/** The nodes of one cycle. Nodes that lead to none are peeled off first. */
function findCycle(
  nodeCount: number,
  edges: readonly (readonly [number, number, ...unknown[]])[],
): number[] | undefined {
  const into: number[][] = Array.from({ length: nodeCount }, () => []);
  const outCount = new Uint32Array(nodeCount);
  for (const [from, to] of edges) {
    into[to].push(from);
    outCount[from]++;
  }
  const ends = [...outCount.keys()].filter((node) => outCount[node] === 0);
  for (const node of ends) for (const from of into[node]) if (--outCount[from] === 0) ends.push(from);
  if (ends.length === nodeCount) return undefined;
  const next = new Map(edges.filter(([, to]) => outCount[to] > 0).map(([from, to]) => [from, to]));
  const path = new Set<number>();
  let node = outCount.findIndex((count) => count > 0);
  for (; !path.has(node); node = next.get(node)) path.add(node);
  return [...path].slice([...path].indexOf(node));
}

/** Which attempt appended each value, after checking that each took effect wholly and once, or not at all. */
function checkWrites(attempts: readonly Attempt[], lists: ReadonlyMap<number, readonly number[]>): Map<number, number> {
  const keyOf = new Map<number, number>();
  for (const [key, list] of lists) {
    for (const value of list) {
      if (keyOf.has(value)) throw new Error(`no doubled commit: ${value} was appended twice`);
      keyOf.set(value, key);
    }
  }
  const writerOf = new Map<number, number>();
  for (const [at, attempt] of attempts.entries()) {
    const appends = attempt.steps.filter((step) => "append" in step);
    const present = appends.filter(({ key, append }) => keyOf.get(append) === key);
    const shown = JSON.stringify(attempt);
    if (present.length > 0 && present.length < appends.length) throw new Error(`no partial commit: ${shown}`);
    if (attempt.outcome === "committed" && present.length < appends.length) throw new Error(`no lost commit: ${shown}`);
    if (attempt.outcome === "aborted" && present.length > 0) throw new Error(`no aborted write: ${shown}`);
    for (const { append } of present) writerOf.set(append, at);
  }
  for (const value of keyOf.keys())
    if (!writerOf.has(value)) throw new Error(`no aborted write: nobody committed ${value}`);
  return writerOf;
}

/** It throws for what snapshot isolation forbids. The reads of an attempt that did not commit must be a snapshot too. */
export function checkAppends(attempts: readonly Attempt[], lists: ReadonlyMap<number, readonly number[]>): Verdict {
  const writerOf = checkWrites(attempts, lists);
  const edges: Edge[] = [];
  const link = (from: number | undefined, to: number | undefined, kind: Edge[2]): void => {
    if (from !== undefined && to !== undefined && from !== to) edges.push([from, to, kind]);
  };
  for (const list of lists.values())
    for (const [at, value] of list.entries()) link(writerOf.get(list[at - 1]), writerOf.get(value), "ww");
  for (const [at, { steps, beganAt }] of attempts.entries()) {
    const own = new Map<number, number[]>();
    for (const step of steps) {
      const [mine, list] = [own.get(step.key) ?? [], lists.get(step.key) ?? []];
      if ("append" in step) {
        own.set(step.key, [...mine, step.append]);
        continue;
      }
      const fault = (rule: string) =>
        new Error(
          `${rule}: ${JSON.stringify(attempts[at])} read [${step.read}] of ${step.key}, which ends as [${list}]`,
        );
      const seen = step.read.length - mine.length;
      if (seen < 0 || mine.some((value, i) => step.read[seen + i] !== value))
        throw fault("a transaction sees its own writes");
      if (step.read.slice(0, seen).some((value, i) => list[i] !== value)) throw fault("only commits are read");
      const isMissed = (value: number): boolean => {
        const writer = attempts[writerOf.get(value)];
        return writer.outcome === "committed" && writer.endedAt < beganAt;
      };
      if (list.slice(seen).some(isMissed)) throw fault("a snapshot holds what was acknowledged before it");
      link(writerOf.get(list[seen - 1]), at, "wr");
      link(at, writerOf.get(list[seen]), "rw");
    }
  }
  const show = (nodes: number[]): string => [...new Set(nodes)].map((at) => JSON.stringify(attempts[at])).join(" -> ");
  // Each attempt becomes its snapshot (2n) and its commit (2n + 1), so that two rw in a row form no path.
  const moments = edges.map(
    ([from, to, kind]) => (kind === "rw" ? [2 * from, 2 * to + 1] : [2 * from + 1, 2 * to]) as [number, number],
  );
  const forbidden = findCycle(2 * attempts.length, moments.concat(attempts.map((_, at) => [2 * at, 2 * at + 1])));
  if (forbidden) throw new Error(`snapshot isolation: ${show(forbidden.map((moment) => moment >> 1))}`);
  const cycle = findCycle(attempts.length, edges);
  return { committed: new Set(writerOf.values()).size, writeSkew: cycle && show(cycle) };
}
