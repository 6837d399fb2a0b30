/** The kinds of a shard's state records, for `stateKey`. They are on disk, so a number never changes its meaning. */
export enum StateKind {
  Definition = 1,
  Range = 2,
  Multikey = 3,
  Retry = 4,
  MultiWrite = 8,
  Identity = 16,
  Stamp = 17,
  Garbage = 18,
  Announced = 19,
  Departure = 24,
  Orphan = 32,
  // 33 was that of a re-keying under way in format 1.
  Arrivals = 34,
  Prepared = 48,
  Decision = 49,
  Fence = 50,
}
