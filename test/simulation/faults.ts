import type { Node, SimulatedCluster } from "./cluster.ts";

/** Harms a cluster during its storm: at random moments, and at the fail points between the steps of its protocols. */
export class Faults {
  readonly #cluster: SimulatedCluster;

  constructor(cluster: SimulatedCluster) {
    this.#cluster = cluster;
  }

  begin(): void {
    const cluster = this.#cluster;
    const { random, clock } = cluster;
    cluster.network.lateness = random.pick([0, 0, 0.02]);
    const meanGapMs = random.pick([100, 300, 1000]);
    const strikeLater = (): void =>
      void clock.after(2 * meanGapMs * random.fraction(), () => {
        this.#strike(this.#victim());
        if (cluster.isStormy) strikeLater();
      });
    strikeLater();
    const ambushChance = random.pick([0.03, 0.1, 0.25]);
    cluster.onFailPoint = (node, name) => {
      cluster.count(name);
      if (!cluster.isStormy || !random.chance(ambushChance)) return undefined;
      cluster.note(`${node.address} is held at ${name}`);
      // Sometimes the fault comes a little later, in the middle of the next step.
      clock.after(random.pick([0, 20 * random.fraction()]), () =>
        this.#strike(random.chance(0.3) ? node : this.#victim()),
      );
      return node.process.sleep(random.pick([1, 1, 100]));
    };
  }

  heal(): void {
    const { network, nodes } = this.#cluster;
    network.lateness = 0;
    network.heal();
    for (const node of nodes) this.#cluster.start(node);
  }

  /** Mostly a member that matters now. */
  #victim(): Node {
    const { random, nodes } = this.#cluster;
    const primaries = nodes.filter(({ shard }) => shard?.replica.isPrimary);
    return random.pick(primaries.length > 0 && random.chance(0.5) ? primaries : nodes);
  }

  #strike(node: Node): void {
    const cluster = this.#cluster;
    if (!cluster.isStormy) return;
    const { random, clock, timeline } = cluster;
    const lastsMs = random.pick([10, 100, 1000]) * random.fraction();
    const kind = random.pick(["crashes", "crashes", "partitions", "partitions", "pauses", "clockJumps"]);
    cluster.count(kind);
    if (kind === "crashes") {
      for (const each of random.chance(0.15) ? cluster.membersOf(node.set) : [node]) {
        cluster.kill(each, random.chance(0.5));
        clock.after(lastsMs, () => cluster.start(each));
      }
    } else if (kind === "partitions") this.#partition(node, lastsMs);
    else if (kind === "pauses" && node.process) {
      cluster.note(`${node.address} is paused for ${lastsMs.toFixed()} ms`);
      node.process.pausedUntil = timeline.now + lastsMs;
    } else if (kind === "clockJumps") {
      const jumpMs = random.pick([-1, 1]) * random.pick([100, 3000]);
      cluster.note(`the clock of ${node.address} jumps by ${jumpMs} ms`);
      node.clockSkewMs += jumpMs;
    }
  }

  /** Cuts a node off from all others, from its own set, or from another set. One direction may stay open. */
  #partition(node: Node, lastsMs: number): void {
    const cluster = this.#cluster;
    const { random, network, nodes } = cluster;
    const others = random.pick([nodes, cluster.membersOf(node.set), cluster.membersOf(random.pick(nodes).set)]);
    const [cut, direction] = [random.pick(["refused", "silent"] as const), random.pick(["both", "both", "in", "out"])];
    cluster.note(`${node.address} is cut off (${cut}, ${direction}) from ${others.map(({ address }) => address)}`);
    for (const { address } of others.filter((other) => other !== node)) {
      if (direction !== "in") network.cut(node.address, address, cut);
      if (direction !== "out") network.cut(address, node.address, cut);
    }
    cluster.clock.after(lastsMs, () => {
      cluster.note("the network is healed");
      network.heal();
    });
  }
}
