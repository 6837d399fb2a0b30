import { Doc, MAX_KEY, MIN_KEY } from "@sherd/document";
import fc from "fast-check";
import { expect, test } from "vitest";
import { planMerges, planMoves, planZoneSplits } from "./balancer-policy.ts";
import { withKeys } from "./bounds.ts";

const CHUNK = 100;
const range = (min, max) => withKeys({ minBound: Doc.of({ k: min }), maxBound: Doc.of({ k: max }) });
const shard = (name, zones = [], draining = false) => ({ name, zones, draining });

/** Chunk `i` starts at the key `10 * i`. */
function distribution(placed, shards, zones = []) {
  const chunks = placed.map(([owner, bytes, more], i) => ({
    ...range(i === 0 ? MIN_KEY : 10 * i, i === placed.length - 1 ? MAX_KEY : 10 * i + 10),
    shard: owner,
    bytes,
    ...more,
  }));
  const zoneRanges = zones.map(([min, max, zone]) => ({ ...range(min, max), zone }));
  return { chunks, shards, zoneRanges, chunkSizeBytes: CHUNK };
}

/** Up to six shards, of which the first is in both zones and stays. Chunks 5 to 19 are in zone p, and 25 to 34 in q. */
function clusters(maxChunkBytes) {
  const others = fc.array(fc.tuple(fc.subarray(["p", "q"]), fc.nat(3)), { minLength: 1, maxLength: 5 });
  const chunks = fc.array(fc.tuple(fc.nat(5), fc.nat(maxChunkBytes)), { minLength: 40, maxLength: 90 });
  return fc.tuple(others, chunks, fc.nat(5)).map(([rest, sizes, spread]) => {
    const shards = [shard("s0", ["p", "q"]), ...rest.map(([zones, luck], i) => shard(`s${i + 1}`, zones, luck === 0))];
    const placed = sizes.map(([owner, bytes]) => [shards[(owner % (spread + 1)) % shards.length].name, bytes]);
    return distribution(placed, shards, [
      [50, 200, "p"],
      [250, 350, "q"],
    ]);
  });
}

const zoneOf = (i) => (i >= 5 && i < 20 ? "p" : i >= 25 && i < 35 ? "q" : undefined);
const homesOf = ({ shards }, zone) =>
  shards.filter(({ draining, zones }) => !draining && (!zone || zones.includes(zone))).map(({ name }) => name);

/** Runs rounds until none has a move, with some shards busy in the first ones. Gives each chunk's owners in turn. */
function settle(cluster, busyRounds) {
  const paths = cluster.chunks.map((chunk) => [chunk.shard]);
  for (let round = 0; ; round++) {
    expect(round).toBeLessThan(1000);
    const busy = (busyRounds[round] ?? []).map((i) => `s${i}`);
    const moves = planMoves(cluster, busy);
    if (moves.length === 0 && busy.length === 0) return paths;
    const involved = [...busy, ...moves.flatMap(({ chunk, to }) => [chunk.shard, to])];
    expect(new Set(involved).size).toBe(involved.length);
    for (const { chunk, to } of moves) {
      chunk.shard = to;
      paths[cluster.chunks.indexOf(chunk)].push(to);
    }
  }
}

const BUSY_ROUNDS = fc.array(fc.uniqueArray(fc.nat(5), { maxLength: 2 }), { maxLength: 30 });
const RUNS = { seed: 5, numRuns: 150 };

test("it ends with every chunk at home and shards within two chunk sizes, and no chunk returns to a shard", () => {
  const property = fc.property(clusters(CHUNK), BUSY_ROUNDS, (cluster, busyRounds) => {
    for (const path of settle(cluster, busyRounds)) expect(new Set(path).size).toBe(path.length);
    for (const zone of ["p", "q", undefined]) {
      const chunks = cluster.chunks.filter((_, i) => zoneOf(i) === zone);
      const homes = homesOf(cluster, zone);
      for (const chunk of chunks) expect(homes).toContain(chunk.shard);
      const loads = homes.map((name) => chunks.reduce((sum, each) => sum + (each.shard === name ? each.bytes : 0), 0));
      expect(Math.max(...loads) - Math.min(...loads)).toBeLessThanOrEqual(2 * CHUNK);
    }
  });
  fc.assert(property, RUNS);
});

test("it also comes to rest with jumbo chunks, all of them at home", () => {
  const property = fc.property(clusters(20 * CHUNK), BUSY_ROUNDS, (cluster, busyRounds) => {
    settle(cluster, busyRounds);
    for (const [i, chunk] of cluster.chunks.entries()) expect(homesOf(cluster, zoneOf(i))).toContain(chunk.shard);
  });
  fc.assert(property, RUNS);
});

test("a jumbo chunk that would only move the imbalance stays", () => {
  expect(
    planMoves(
      distribution(
        [
          ["a", 900],
          ["b", 0],
        ],
        [shard("a"), shard("b")],
      ),
      [],
    ),
  ).toEqual([]);
});

test("draining comes before zones, and zones before evening out", () => {
  const placed = [
    ["a", 100],
    ["a", 100],
    ["a", 100],
    ["a", 1],
    ["d", 1],
  ];
  const plan = (draining, zones) =>
    planMoves(
      distribution(placed, [shard("a"), shard("b", ["z"]), shard("d", [], draining)], zones),
      draining ? ["a"] : ["d"],
    );
  const zones = [[30, 40, "z"]];
  expect([plan(true, zones), plan(false, zones), plan(false, [])].map(([move]) => move.reason)).toEqual([
    "draining",
    "zoneViolation",
    "chunksImbalance",
  ]);
});

test("chunks are split at the zone bounds that lie inside them", () => {
  const cluster = distribution(
    [
      ["a", 0],
      ["a", 0],
    ],
    [],
    [
      [MIN_KEY, 3, "z"],
      [3, 10, "y"],
      [12, MAX_KEY, "z"],
    ],
  );
  expect([...planZoneSplits(cluster).values()].map((cuts) => cuts.map(({ bound }) => bound.get("k")))).toEqual([
    [3],
    [12],
  ]);
});

test("small neighbours merge up to half a chunk, but not across shards, zone bounds or a bound that is kept", () => {
  const placed = [
    ["a", 20],
    ["a", 30],
    ["a", 1],
    ["b", 0],
    ["b", 0],
    ["b", 0],
    ["b", 0, { keepUntilMs: 5 }],
  ];
  const cluster = distribution(placed, [], [[40, MAX_KEY, "z"]]);
  const runsAt = (nowMs) => planMerges(cluster, nowMs).map((run) => run.map((chunk) => cluster.chunks.indexOf(chunk)));
  expect(runsAt(4)).toEqual([
    [0, 1],
    [4, 5],
  ]);
  expect(runsAt(5)).toEqual([
    [0, 1],
    [4, 5, 6],
  ]);
});
