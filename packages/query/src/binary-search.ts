/** The first position from `start` that passes, or `end` if none before it does. */
export function firstPassing(start: number, end: number, passes: (position: number) => boolean): number {
  let [low, high] = [start, end];
  while (low < high) {
    const middle = Math.floor((low + high) / 2);
    if (passes(middle)) high = middle;
    else low = middle + 1;
  }
  return low;
}
