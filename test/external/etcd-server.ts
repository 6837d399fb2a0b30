import { spawn } from "node:child_process";
import { once } from "node:events";
import { mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { vi } from "vitest";
import { freePorts } from "../testing/free-ports.ts";

/** A scratch etcd of one member on loopback, with default limits. It needs `etcd` on the PATH. */
export class EtcdServer {
  dir = mkdtempSync(join(tmpdir(), "sherd-etcd-"));

  static async start() {
    const server = new EtcdServer();
    [server.address, server.peer, server.unusedAddress] = (await freePorts(3)).map((port) => `127.0.0.1:${port}`);
    await server.run();
    return server;
  }

  async run() {
    const [client, peer] = [`http://${this.address}`, `http://${this.peer}`];
    const flags = {
      "data-dir": this.dir,
      "listen-client-urls": client,
      "advertise-client-urls": client,
      "listen-peer-urls": peer,
      "initial-advertise-peer-urls": peer,
      "initial-cluster": `default=${peer}`,
    };
    const args = Object.entries(flags).map(([name, value]) => `--${name}=${value}`);
    this.process = spawn("etcd", args, { stdio: "ignore" });
    await once(this.process, "spawn");
    await vi.waitFor(() => this.call("kv/range", { key: "AA==" }), { timeout: 30_000 });
  }

  async call(path, body) {
    const response = await fetch(`http://${this.address}/v3/${path}`, { method: "POST", body: JSON.stringify(body) });
    if (!response.ok) throw new Error(await response.text());
    return response.json();
  }

  async kill() {
    if (this.process.kill("SIGKILL")) await once(this.process, "exit");
  }

  async stop() {
    await this.kill();
    rmSync(this.dir, { recursive: true });
  }
}
