import { mkdtemp, rm } from "node:fs/promises";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { Batch } from "@sherd/storage";
import { LocalNetwork } from "@sherd/transport";
import { vi } from "vitest";
import { openMember } from "../member.ts";

const QUIET = { debug() {}, info() {}, warn() {}, error() {} };
export const soon = () => Date.now() + 30_000;
export const eventually = (check) => vi.waitFor(check, { timeout: 30_000, interval: 10 });
export const put = (key, value) => new Batch().put(Buffer.from(key), Buffer.from(value)).bytes;

/** Members with real stores and logs, in this process. */
export class LocalSet {
  network = new LocalNetwork();
  running = new Map();
  failures = new Map();

  static async start(priorities, options = {}) {
    const set = new LocalSet();
    set.root = await mkdtemp(join(tmpdir(), "sherd-set-"));
    set.options = options;
    set.founders = Object.entries(priorities).map(([name, priority]) => ({
      address: `local:${name}`,
      priority,
      tags: {},
    }));
    for (const name of Object.keys(priorities)) await set.open(name);
    return set;
  }

  async open(name, hooks = {}, options = {}) {
    const member = await openMember({
      dir: join(this.root, name),
      name: "set",
      network: this.network.join(name),
      members: this.founders,
      log: QUIET,
      onFailure: (error) => this.failures.set(name, error),
      timing: { tickMs: 10, heartbeatTicks: 2, electionTicks: 40 },
      ...this.options,
      ...options,
    });
    member.start(hooks);
    this.running.set(name, { name, ...member });
    return this.running.get(name);
  }

  async stop(name) {
    await this.running.get(name).stop();
    this.running.delete(name);
    this.network.leave(name);
  }

  primary() {
    return eventually(() => {
      const primary = [...this.running.values()].find(({ replica }) => replica.isPrimary);
      if (!primary) throw new Error("the set has no primary");
      return primary;
    });
  }

  async hashes() {
    const index = await (await this.primary()).replica.requestHashes();
    return Promise.all([...this.running.values()].map(({ replica }) => replica.hashAt(index, soon())));
  }

  async close() {
    await Promise.all([...this.running.values()].map((member) => member.stop()));
    await rm(this.root, { recursive: true });
  }
}
