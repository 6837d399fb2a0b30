// The commands of deploy/Dockerfile and deploy/kubernetes, each container in a network namespace, with no Docker or
// Kubernetes. It needs root, ip, mount and curl.
import { readdirSync, readFileSync, symlinkSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { parseAllDocuments } from "yaml";
import { eventually } from "../testing/cluster.ts";
import { ROOT, startScript } from "../testing/manual.ts";
import { SHERD, scratchFolder } from "../testing/program.ts";
import { makeMachine, makeNetwork } from "./hosts.ts";

const SECRETS = {
  "sherd-root": { SHERD_ROOT_USER: "admin", SHERD_ROOT_PASSWORD: "a-long-phrase" },
  "sherd-key": { "cluster.key": "a key that is long enough" },
};
const CURL = "curl -fsS -u admin:a-long-phrase -H 'content-type: application/json'";

const instruction = (name) =>
  new RegExp(`^${name} (.*)`, "m").exec(readFileSync(join(ROOT, "deploy/Dockerfile"), "utf8"))[1];

/** Runs the image, with its own command unless another is given. */
function runImage({ prefix }, { command = JSON.parse(instruction("ENTRYPOINT")), args = [], env }) {
  const bin = scratchFolder();
  symlinkSync(SHERD, join(bin, "sherd"));
  const imageEnv = Object.fromEntries(
    instruction("ENV")
      .split(" ")
      .map((pair) => pair.split("=")),
  );
  const words = [...command, ...args].map((word) => `'${word.replaceAll("'", "'\\''")}'`);
  return startScript(`exec ${words.join(" ")}`, {
    prefix,
    env: { ...imageEnv, ...env, PATH: `${bin}:${process.env.PATH}`, no_proxy: "*" },
  });
}

const shell = (machine, code) => runImage(machine, { command: ["sh", "-c", code] }).ended;

test("the image's command serves a database, and passes its health check", { timeout: 120_000 }, async () => {
  const machine = makeMachine(makeNetwork(), "10.77.0.2");
  runImage(machine, { args: JSON.parse(instruction("CMD")), env: SECRETS["sherd-root"] });
  await eventually(async () => (await shell(machine, instruction("HEALTHCHECK CMD"))).status === 0);
  expect(await shell(machine, `${CURL} http://10.77.0.2:8017/v1/db/d/c -d '{}'`)).toMatchObject({ status: 0 });
});

/** Each pod of the manifests, with the name under which it is found. A service leads to its first pod. */
function readPods() {
  const folder = join(ROOT, "deploy/kubernetes");
  const objects = readdirSync(folder).flatMap((file) =>
    parseAllDocuments(readFileSync(join(folder, file), "utf8")).map((each) => each.toJS()),
  );
  const pods = objects.flatMap(({ kind, metadata, spec }) =>
    Array.from({ length: spec.template ? (spec.replicas ?? 1) : 0 }, (_, ordinal) => {
      const name = `${metadata.name}-${ordinal}`;
      const host = spec.serviceName ? `${name}.${spec.serviceName}` : ordinal === 0 ? metadata.name : name;
      return { kind, name, host, spec: spec.template.spec };
    }),
  );
  return pods.map((pod, position) => ({ ...pod, address: `10.77.0.${position + 1}` }));
}

function startPod({ name, address, machine, spec }) {
  const [{ command, args, env: variables = [], envFrom = [], volumeMounts = [] }] = spec.containers;
  const env = Object.assign({}, ...envFrom.map(({ secretRef }) => SECRETS[secretRef.name]));
  const fields = { "metadata.name": name, "status.podIP": address };
  for (const { name, value, valueFrom } of variables)
    env[name] = value?.replace(/\$\((\w+)\)/g, (_, other) => env[other]) ?? fields[valueFrom.fieldRef.fieldPath];
  const mounted = volumeMounts.find(({ mountPath }) => mountPath === "/etc/sherd");
  const secret = spec.volumes?.find((volume) => volume.name === mounted.name).secret.secretName;
  for (const [file, text] of Object.entries(SECRETS[secret] ?? {})) writeFileSync(join(machine.etc, file), text);
  return runImage(machine, { command, args, env });
}

test("the manifests give a cluster whose members can be restarted by their readiness", {
  timeout: 600_000,
}, async () => {
  const [addHost, pods] = [makeNetwork(), readPods()];
  const hosts = pods.map(({ address, host }) => `${address} ${host}\n`).join("");
  for (const pod of pods) pod.machine = makeMachine(addHost, pod.address, hosts);
  const outside = makeMachine(addHost, "10.77.0.99", hosts);
  const probe = async ({ address, spec }, kind) => {
    const { path, port } = spec.containers[0][kind].httpGet;
    return (await shell(outside, `curl -fs http://${address}:${port}${path}`)).status === 0;
  };
  const members = pods.filter(({ name }) => name.startsWith("sherd-one-"));
  members[0].running = startPod(members[0]);
  await eventually(() => probe(members[0], "livenessProbe"));
  expect(await probe(members[0], "readinessProbe")).toBe(false);

  for (const pod of pods) pod.running ??= startPod(pod);
  for (const pod of pods) {
    if (pod.kind === "Job") expect(await pod.running.ended).toMatchObject({ status: 0 });
    else await eventually(() => probe(pod, "readinessProbe"), 120_000);
  }
  const items = "http://sherd-router:8017/v1/db/d/c";
  for (const pod of members) {
    expect(await pod.running.stop("SIGTERM")).toMatchObject({ status: 0 });
    expect(await shell(outside, `${CURL} ${items} -d '{}'`)).toMatchObject({ status: 0 });
    pod.running = startPod(pod);
    await eventually(() => probe(pod, "readinessProbe"));
  }
  expect((await shell(outside, `${CURL} ${items}`)).stdout.trim().split("\n")).toHaveLength(3);
});
