import { readFileSync, rmSync, writeFileSync } from "node:fs";
import { createServer } from "node:net";
import { join } from "node:path";
import { connect } from "@sherd/client";
import { listen } from "@sherd/transport";
import { expect, onTestFinished, test } from "vitest";
import { eventually } from "./testing/cluster.ts";
import { request } from "./testing/http.ts";
import { runSherd, scratchFolder, startSherd } from "./testing/program.ts";

const FREE_PORTS = ["--port", 0, "--http-port", 0];
const report = async ({ http }) => (await request(http, "GET", "/v1/cluster")).json;
const put = ({ http }, id) => request(http, "PUT", `/v1/db/d/c/${id}`, {});
const ids = async ({ http }) => (await request(http, "GET", "/v1/db/d/c")).lines.map(({ _id }) => _id);

async function pidsOf(cluster) {
  const { shards, config, routers } = await report(cluster);
  return [...shards.flatMap(({ members }) => members), ...config.members, ...routers].map(({ pid }) => pid);
}

function isRunning(pid) {
  try {
    return process.kill(pid, 0);
  } catch {
    return false;
  }
}

async function stop({ child, ended }, signal = "SIGTERM") {
  child.kill(signal);
  expect(await ended).toMatchObject({ status: 0 });
}

async function occupy(port) {
  const server = createServer((socket) => socket.destroy());
  onTestFinished(() => server.close());
  return listen(server, "127.0.0.1", port);
}

test.each(["SIGINT", "SIGTERM"])("%s stops a cluster and leaves no child, and the folder resumes", async (signal) => {
  const dir = scratchFolder();
  const first = await startSherd(["cluster", "--shards", 2, "--dir", dir, ...FREE_PORTS]);
  expect(first).toMatchObject({ event: "ready", uri: expect.stringMatching(/^mongodb:\/\/127.0.0.1:\d+$/) });
  await put(first, 1);
  const pids = await pidsOf(first);
  expect(new Set(pids.filter(isRunning)).size).toBe(4);
  await stop(first, signal);
  expect(pids.filter(isRunning)).toEqual([]);
  expect(await ids(await startSherd(["cluster", "--dir", dir, ...FREE_PORTS]))).toEqual([1]);
});

test("a killed node comes back, and children do not outlive a killed supervisor", async () => {
  const dir = scratchFolder();
  const cluster = await startSherd(["cluster", "--shards", 1, "--dir", dir, ...FREE_PORTS]);
  const before = await pidsOf(cluster);
  for (const pid of before) process.kill(pid, "SIGKILL");
  await eventually(async () => (await pidsOf(cluster)).every((pid) => pid && !before.includes(pid)));
  expect((await put(cluster, 1)).status).toBe(201);
  cluster.child.kill("SIGKILL");
  await eventually(async () => {
    const next = await startSherd(["cluster", "--dir", dir, ...FREE_PORTS]);
    return (await ids(next)).length === 1;
  });
});

test("the folder of one process grows into a cluster, even when a member's port is taken", async () => {
  const dir = scratchFolder();
  const single = await startSherd(["start", "--dir", dir, ...FREE_PORTS]);
  await put(single, 1);
  expect(new Set(await pidsOf(single))).toEqual(new Set([single.child.pid]));
  await stop(single);
  const grown = await startSherd(["cluster", "--shards", 2, "--dir", dir, ...FREE_PORTS]);
  const { shards } = await report(grown);
  await stop(grown);
  await occupy(Number(shards[1].members[0].address.split(":")[1]));
  const moved = await startSherd(["cluster", "--dir", dir, ...FREE_PORTS]);
  expect((await report(moved)).shards.map(({ members }) => members[0].state)).toEqual(["primary", "primary"]);
  expect(await ids(moved)).toEqual([1]);
  await stop(moved);
  expect((await runSherd(["start", "--dir", dir])).stderr).toContain("sherd cluster");
  expect((await runSherd(["cluster", "--shards", 1, "--dir", dir])).stderr).toContain("shard0001");
});

test("the folder of one process gains replicas in every set, and outlives its first members", async () => {
  const dir = scratchFolder();
  const single = await startSherd(["start", "--dir", dir, ...FREE_PORTS]);
  await put(single, 1);
  const refusal = await request(single.http, "POST", "/v1/command", { addMember: "127.0.0.1:1", $db: "admin" });
  expect(refusal.text).toContain("sherd cluster");
  await stop(single);
  const grown = await startSherd(["cluster", "--replicas", 3, "--dir", dir, ...FREE_PORTS]);
  const { shards, config } = await report(grown);
  expect([...shards, config].map(({ members }) => members.length)).toEqual([3, 3]);
  await stop(grown);
  expect((await runSherd(["cluster", "--replicas", 1, "--dir", dir])).stderr).toContain("other members");

  for (const name of ["config-0", "shard0000-0", "shard0000-1"]) rmSync(join(dir, name), { recursive: true });
  const recover = (input) => runSherd(["recover", "--dir", join(dir, "shard0000-2")], { input });
  expect(await recover("no\n")).toMatchObject({ status: 1, stdout: expect.stringContaining("WILL BE LOST") });
  expect(await recover("yes\n")).toMatchObject({ status: 0 });
  const recovered = await startSherd(["cluster", "--dir", dir, ...FREE_PORTS]);
  expect(await ids(recovered)).toEqual([1]);
  await eventually(async () => (await report(recovered)).shards[0].members.length === 3);
});

test("flags come from variables and a settings file, which a cluster's nodes do not read again", async () => {
  const [dir, file] = [scratchFolder(), join(scratchFolder(), "sherd.yaml")];
  writeFileSync(file, `dir: ${dir}\nport: 0\nhttp-port: 0\nshards: 3\n`);
  const cluster = await startSherd(["cluster"], {
    env: { SHERD_SETTINGS: file, SHERD_SHARDS: "1", SHERD_PROBE_PORT: "0" },
  });
  const pids = await pidsOf(cluster);
  expect(pids).toHaveLength(3);
  cluster.child.kill("SIGHUP");
  expect((await fetch(`http://127.0.0.1:${cluster.probePort}/ready`)).status).toBe(200);
  const { json } = await request(cluster.http, "POST", "/v1/command", { rotateCertificates: 1, $db: "admin" });
  expect(json.reloaded).toHaveLength(3);
  expect(await pidsOf(cluster)).toEqual(pids);
});

test("a cluster is put together from single roles", async () => {
  const [config, shard] = await Promise.all([
    startSherd(["config", "--dir", scratchFolder(), "--port", 0]),
    startSherd(["shard", "--name", "east", "--dir", scratchFolder(), "--port", 0]),
  ]);
  const router = await startSherd(["router", "--config", config.address, "--tag", "dc=a%2Cb", ...FREE_PORTS]);
  expect((await request(router.http, "GET", "/health")).status).toBe(503);
  const client = await connect(router.http);
  onTestFinished(() => client.close());
  await client.db("admin").command({ addShard: `east/${shard.address}` });
  expect((await put(router, 1)).status).toBe(201);
  expect(await report(router)).toMatchObject({ shards: [{ name: "east" }], routers: [{ tags: { dc: "a,b" } }] });
});

test.each(["start", "cluster"])("%s says in one line why it cannot start", async (command) => {
  const refusal = async (...flags) => {
    const { status, stdout, stderr } = await runSherd([command, ...FREE_PORTS, ...flags]);
    expect([status, stdout, stderr.trim().split("\n").length]).toEqual([1, "", 1]);
    return stderr;
  };
  const [dir, port] = [scratchFolder(), await occupy(0)];
  expect(await refusal("--dir", dir, "--port", port)).toContain(`port ${port} of 127.0.0.1: it is in use`);
  writeFileSync(join(dir, "file"), "");
  expect(await refusal("--dir", join(dir, "file", "data"))).toContain("not a folder");
  const running = await startSherd([command, "--dir", dir, ...FREE_PORTS]);
  expect(await refusal("--dir", dir)).toMatch(/in use|locked/);
  expect((await put(running, 1)).status).toBe(201);
});

test("a folder whose list of members or whose catalog is gone or damaged is not started anew", async () => {
  const dir = scratchFolder();
  await stop(await startSherd(["start", "--dir", dir, ...FREE_PORTS]));
  const refusal = async () => (await runSherd(["start", "--dir", dir, ...FREE_PORTS])).stderr;
  const file = join(dir, "cluster.json");
  const text = readFileSync(file, "latin1");
  writeFileSync(file, text.replace("local:config", "local:c\x90nfig"), "latin1");
  expect(await refusal()).toMatch(/cluster.json is damaged.*Put it back/);
  rmSync(file);
  expect(await refusal()).toMatch(/cluster.json is missing.*Put it back/);
  writeFileSync(file, text);
  rmSync(join(dir, "config-0"), { recursive: true });
  expect(await refusal()).toMatch(/config-0 is missing or empty.*restore a backup/);
});

test("a topology file gives names, tags and zones, and a wrong one is explained", async () => {
  const file = join(scratchFolder(), "topology.json");
  const run = () => ["cluster", "--file", file, "--dir", scratchFolder(), ...FREE_PORTS];
  writeFileSync(file, JSON.stringify({ shards: [{ members: [{ prio: 1 }] }] }));
  expect((await runSherd(run())).stderr).toContain('shards[0].members[0] takes priority, tags, not "prio"');
  const members = [{ priority: 2, tags: { "a=b": "c,d e" } }];
  writeFileSync(file, `\ufeff${JSON.stringify({ shards: [{ name: "east", zones: ["eu"], members }] })}`);
  expect((await report(await startSherd(run()))).shards).toMatchObject([{ name: "east", zones: ["eu"], members }]);
});

test("the benchmark runs every workload through both clients, and leaves nothing behind", async () => {
  const node = await startSherd(["start", "--dir", scratchFolder(), ...FREE_PORTS]);
  for (const uri of [node.http, node.uri]) {
    const flags = ["--documents", 1000, "--seconds", 0.05, "--rounds", 1, "--in-flight", 4, "--json"];
    const { stdout, stderr } = await runSherd(["bench", "--uri", uri, ...flags]);
    expect(stderr).not.toContain("sherd:");
    expect(Object.values(JSON.parse(stdout).results).filter(({ perSecond }) => perSecond > 0).length).toBe(13);
  }
  const { text } = await request(node.http, "POST", "/v1/command", { listDatabases: 1, $db: "admin" });
  expect(text).not.toContain("sherd_bench");
});
