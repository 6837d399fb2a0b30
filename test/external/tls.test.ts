// It needs openssl and curl.
import { execFile } from "node:child_process";
import { readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { promisify } from "node:util";
import { connect } from "@sherd/client";
import { MEMBER_STATUS } from "@sherd/protocol";
import { Http2Network } from "@sherd/transport";
import { expect, onTestFinished, test } from "vitest";
import { makeCertificate } from "../testing/certificates.ts";
import { clusterForTest } from "../testing/cluster.ts";
import { scratchFolder, startSherd } from "../testing/program.ts";

const auth = { user: "root", password: "correct horse" };
const quiet = { debug() {}, info() {}, warn() {}, error() {} };

test("the driver, the client and curl log in over TLS, and check the certificate", async () => {
  const tls = makeCertificate(scratchFolder());
  const cluster = await clusterForTest({ shards: 1, replicas: 3, auth, ...tls });
  await cluster.client.db("d").collection("c").insertOne({ _id: 1 });
  const client = await connect(cluster.http, { ...auth, ca: readFileSync(tls.tlsCa) });
  onTestFinished(() => client.close());
  expect(await client.db("d").collection("c").findOne()).toEqual({ _id: 1 });
  const curl = (...flags) =>
    promisify(execFile)("curl", [
      "-sS",
      "--noproxy",
      "*",
      "-u",
      "root:correct horse",
      ...flags,
      `${cluster.http}/v1/db/d/c`,
    ]);
  for (const version of ["--http2", "--http1.1"])
    expect((await curl(version, "--cacert", tls.tlsCa)).stdout).toBe('{"_id":1}\n');

  await expect(curl()).rejects.toThrow("certificate");
  await expect(connect(cluster.http, auth)).rejects.toThrow("certificate");
  await expect(connect(cluster.http.replace("https", "http"), auth)).rejects.toMatchObject({ code: 6 });
  await expect(cluster.connect({ serverSelectionTimeoutMS: 500 })).rejects.toThrow();
});

test("a node with another key or certificate can neither read nor join", async () => {
  const [tls, foreign] = [makeCertificate(scratchFolder()), makeCertificate(scratchFolder())];
  const cluster = await clusterForTest({ shards: 1, auth, ...tls });
  const [keyFile, wrongKeyFile] = [join(cluster.dir, "cluster.key"), join(scratchFolder(), "key")];
  writeFileSync(wrongKeyFile, "another key that is long enough");
  const ask = (file) => {
    const [cert, key] = [tls.tlsCert, tls.tlsKey].map((each) => readFileSync(each, "utf8"));
    const network = new Http2Network({
      keys: [readFileSync(file, "utf8").trim()],
      tls: { cert, key, ca: cert },
      log: quiet,
    });
    onTestFinished(() => network.close());
    return network.call(cluster.node("shard0000-0").address, MEMBER_STATUS, null, Date.now() + 30_000);
  };
  expect(await ask(keyFile)).toMatchObject({ state: "primary" });
  await expect(ask(wrongKeyFile)).rejects.toThrow("key file");

  const enrol = async (name, file, { tlsCert, tlsKey }) => {
    const security = ["--key-file", file, "--tls-cert", tlsCert, "--tls-key", tlsKey, "--tls-ca", tls.tlsCa];
    const { address } = await startSherd(["shard", "--name", name, "--dir", scratchFolder(), "--port", 0, ...security]);
    return cluster.admin({ addShard: `${name}/${address}` });
  };
  await Promise.all([
    expect(enrol("wrongKey", wrongKeyFile, tls)).rejects.toThrow(),
    expect(enrol("wrongCertificate", keyFile, foreign)).rejects.toThrow(),
    enrol("right", keyFile, tls),
  ]);
  expect((await cluster.admin({ listShards: 1 })).shards.map(({ _id }) => _id)).toEqual(["right", "shard0000"]);
});
