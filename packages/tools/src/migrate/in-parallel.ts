/** Works through the items in `lanes` lanes. After a failure no more are begun, and those under way are waited for. */
export async function inParallel<T>(
  items: readonly T[],
  lanes: number,
  work: (item: T, lane: number) => Promise<void>,
): Promise<void> {
  let next = 0;
  const runs = Array.from({ length: lanes }, async (_, lane) => {
    try {
      while (next < items.length) await work(items[next++], lane);
    } finally {
      next = items.length;
    }
  });
  await Promise.allSettled(runs);
  await Promise.all(runs);
}
