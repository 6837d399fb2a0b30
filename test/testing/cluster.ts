// Whole clusters for tests. They run from dist/, so build first: `npm test` does.
import { startCluster } from "@sherd/cli";
import { MongoClient } from "mongodb";
import { afterAll, onTestFinished } from "vitest";

async function open(options) {
  const log = [];
  const cluster = await startCluster({ logLevel: "info", onLog: (line) => log.push(line), ...options });
  const clients = [];
  const connect = async (driverOptions = {}, uri = cluster.uri) => {
    clients.push(new MongoClient(uri, driverOptions));
    return clients.at(-1).connect();
  };
  const stop = async () => {
    await cluster.stop();
    await Promise.all(clients.map((client) => client.close({ timeoutMS: 1 })));
  };
  const { auth, tlsCa } = options ?? {};
  const client = await connect({
    ...(auth && { auth: { username: auth.user, password: auth.password } }),
    ...(tlsCa && { tlsCAFile: tlsCa }),
  });
  const admin = (command) => client.db("admin").command(command);
  return { ...cluster, log, client, admin, connect, stop };
}

/** A cluster with a connected driver for one test. A failure prints the end of the nodes' log. */
export async function clusterForTest(options) {
  const cluster = await open(options);
  onTestFinished(async ({ task }) => {
    if (task.result?.state === "fail") console.error(cluster.log.slice(-40).join("\n"));
    await cluster.stop();
  });
  return cluster;
}

/** The same for all tests of a file. Await it at the file's top. */
export async function clusterForFile(options) {
  const cluster = await open(options);
  afterAll(async () => {
    const errors = cluster.log.filter((line) => !line.startsWith("{") || line.includes('"level":"error"'));
    if (errors.length > 0) console.error(errors.slice(0, 40).join("\n"));
    await cluster.stop();
  });
  return cluster;
}

/** Gives the first truthy result of `check`. An error counts as "not yet", until the time is up. */
export async function eventually(check, timeoutMs = 60_000) {
  for (const deadline = Date.now() + timeoutMs; ; await new Promise((resolve) => setTimeout(resolve, 25))) {
    try {
      const result = await check();
      if (result) return result;
    } catch (error) {
      if (Date.now() > deadline) throw error;
    }
    if (Date.now() > deadline) throw new Error(`this did not come true in ${timeoutMs} ms: ${check}`);
  }
}
