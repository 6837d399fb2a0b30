import type { Doc } from "@sherd/document";
import type { Batches } from "./host.ts";

type Step = IteratorResult<Doc[]>;

/**
 * Reads a stream once and gives every batch to all readers. They move in step, so only one batch is held.
 * The first failure ends them all.
 */
export async function broadcast<Result>(
  input: Batches,
  readers: readonly ((input: Batches) => Promise<Result>)[],
): Promise<Result[]> {
  const source = input[Symbol.asyncIterator]();
  const failures: unknown[] = [];
  let waiting: ((step: Promise<Step>) => void)[] = [];
  let active = readers.length;
  const advanceIfAllWait = (): void => {
    if (active === 0 || waiting.length < active) return;
    const step = failures.length > 0 ? Promise.reject(failures[0]) : source.next();
    for (const resume of waiting) resume(step);
    waiting = [];
  };
  const next = (): Promise<Step> =>
    new Promise((resolve) => {
      waiting.push(resolve);
      advanceIfAllWait();
    });
  const results: Result[] = [];
  await Promise.all(
    readers.map(async (read, at) => {
      try {
        results[at] = await read({ [Symbol.asyncIterator]: () => ({ next }) });
      } catch (error) {
        failures.push(error);
      }
      active--;
      advanceIfAllWait();
    }),
  );
  await source.return?.();
  if (failures.length > 0) throw failures[0];
  return results;
}
