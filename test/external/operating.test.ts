// docs/guides/operating.md word for word, on machines that are network namespaces, while an application works.
// It needs root, ip, mount, openssl, curl and jq. `systemctl`, `scp` and `chown` are stand-ins, and the upgrade
// installs the same release again.
import { spawn } from "node:child_process";
import { X509Certificate } from "node:crypto";
import { once } from "node:events";
import { readdirSync, readFileSync, rmSync, symlinkSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { createInterface } from "node:readline";
import { expect, onTestFinished, test } from "vitest";
import { eventually } from "../testing/cluster.ts";
import { codeBlocks, ROOT, startScript } from "../testing/manual.ts";
import { SHERD, scratchFolder } from "../testing/program.ts";
import { makeMachine, makeNetwork } from "./hosts.ts";

const PASSWORD = "a-long-phrase";
const OWN_MACHINE = "10.77.0.99";
const URI = `mongodb://admin:${PASSWORD}@10.77.0.11,10.77.0.12/?tls=true&tlsCAFile=/etc/sherd/ca.pem`;

const filesOf = (machine, ending) =>
  readdirSync(machine.home).flatMap((name) => (name.endsWith(ending) ? [join(machine.home, name)] : []));

function killServices(machine) {
  for (const file of filesOf(machine, ".pid")) {
    try {
      process.kill(Number(readFileSync(file, "utf8")), "SIGKILL");
    } catch (error) {
      if (error.code !== "ESRCH") throw error;
    }
    rmSync(file);
  }
}

/** Gives the machines by address, and the way to start a script on one. */
function makeSite(functions) {
  const [addHost, bin] = [makeNetwork(), scratchFolder()];
  const addresses = [OWN_MACHINE, ...[11, 12, 13, 14].map((last) => `10.77.0.${last}`)];
  const machines = new Map(addresses.map((address) => [address, makeMachine(addHost, address)]));
  symlinkSync(SHERD, join(bin, "sherd"));
  symlinkSync(join(import.meta.dirname, "service-manager.sh"), join(bin, "systemctl"));
  writeFileSync(join(bin, "chown"), "#!/bin/sh\n", { mode: 0o755 });
  writeFileSync(join(bin, "scp"), `#!/bin/bash\ncp "\${@:1:$#-1}" "${bin}/\${!#%%:*}"\n`, { mode: 0o755 });
  for (const { address, etc } of machines.values()) symlinkSync(etc, join(bin, address));
  onTestFinished(({ task }) => {
    for (const machine of machines.values()) {
      killServices(machine);
      if (task.result?.state !== "fail") continue;
      for (const file of filesOf(machine, ".log"))
        console.error(machine.address, readFileSync(file, "utf8").slice(-3000));
    }
  });
  const shared = {
    PATH: `${bin}:${process.env.PATH}`,
    UNIT: join(ROOT, "deploy/sherd@.service"),
    PASSWORD,
    no_proxy: "*",
  };
  const start = (ADDRESS, code) => {
    const { home, prefix } = machines.get(ADDRESS);
    return startScript(`${functions}\n${code}`, { cwd: home, prefix, env: { ...shared, ADDRESS, SERVICES: home } });
  };
  return { machines, start };
}

function startApplication({ prefix }) {
  const [program, ...args] = [...prefix, process.execPath, join(import.meta.dirname, "application.mjs"), URI];
  const child = spawn(program, args, { stdio: ["pipe", "pipe", "inherit"] });
  onTestFinished(() => void child.kill("SIGKILL"));
  const [events, closed] = [[], once(child, "close")];
  createInterface(child.stdout).on("line", (line) => events.push(JSON.parse(line)));
  return {
    async expectProgress(where) {
      const before = events.length;
      await eventually(() => child.exitCode !== null || events.length > before + 8);
      expect(child.exitCode, `the application after: ${where}`).toBeNull();
    },
    async finish() {
      child.stdin.end();
      expect(await closed).toEqual([0, null]);
      return events.at(-1);
    },
  };
}

test("a database grows, changes a machine and its secrets, is upgraded and is recovered", {
  timeout: 900_000,
}, async () => {
  const [{ code: functions }, ...steps] = codeBlocks("docs/guides/operating.md");
  const { machines, start } = makeSite(functions);
  const output = async (address, code) => {
    const { status, stdout, stderr } = await start(address, code).ended;
    expect(status, `${code}\n${stdout}\n${stderr}`).toBe(0);
    return stdout;
  };
  const votersOf = async (set) => {
    const { members } = JSON.parse(await output(OWN_MACHINE, `run '"replSetGetStatus": 1, "set": "${set}"'`));
    return members.filter(({ voting }) => voting).map(({ name }) => name.split(":")[0]);
  };
  const expectVoters = async (...hosts) => {
    for (const set of ["config", "shard0000"]) expect(await votersOf(set)).toEqual(hosts);
  };
  let foreground: ReturnType<typeof start>;
  let application: ReturnType<typeof startApplication>;
  /** Runs the page's steps up to the next one that has this text, and that one. */
  const runThrough = async (text) => {
    for (let done = false; !done; ) {
      const { before, code } = steps.shift();
      done = code.includes(text);
      const [, named] = /^On (your own machine|(?:10\.77\.0\.\d+(?:, | and )?)+)/.exec(before);
      if (before.includes("Ctrl-C")) expect(await foreground.stop("SIGINT")).toMatchObject({ status: 0 });
      for (const address of named.match(/10\.77\.0\.\d+/g) ?? [OWN_MACHINE]) {
        if (code.includes("exec sherd")) {
          foreground = start(address, code);
          await eventually(() => !foreground.running || foreground.stdout.includes("is ready"), 120_000);
          expect(foreground.running, foreground.stderr).toBe(true);
        } else await output(address, code);
        await application?.expectProgress(code);
      }
    }
  };

  await runThrough("sherd start");
  application = startApplication(machines.get(OWN_MACHINE));
  await application.expectProgress("its start");
  await runThrough("--replicas 3");
  await eventually(() => expectVoters("127.0.0.1", "127.0.0.1", "127.0.0.1").then(() => true));
  await runThrough("addMember");
  await expectVoters("10.77.0.11", "10.77.0.12", "10.77.0.13");
  await runThrough("sed -i");
  await expectVoters("10.77.0.11", "10.77.0.12", "10.77.0.14");

  const own = (name) => readFileSync(join(machines.get(OWN_MACHINE).home, name), "utf8");
  const oldKey = own("cluster.key");
  await runThrough("reload sherd@router");
  const { serialNumber } = new X509Certificate(own("cert.pem"));
  for (const port of ["11:27017", "12:8017", "12:27018", "14:27019"]) {
    const ask = `{ openssl s_client -connect 10.77.0.${port} </dev/null || true; } | openssl x509 -noout -serial`;
    await eventually(async () => (await output(OWN_MACHINE, ask)).includes(serialNumber));
  }
  writeFileSync(join(machines.get("10.77.0.13").etc, "cluster.key"), oldKey);
  const outcast = start(
    "10.77.0.13",
    "set -a; . /etc/sherd/environment; exec sherd router --settings /etc/sherd/router.yaml",
  );
  await eventually(() => outcast.stderr.includes("its key file differs"));
  await outcast.kill();

  await runThrough("restart sherd@router");
  const { rounds, ...stored } = await application.finish();
  application = undefined;
  expect(stored).toEqual({ orders: rounds, total: rounds });

  await output("10.77.0.11", "ready $ADDRESS:{8019,8018}");
  await output(OWN_MACHINE, `run '"dbHash": 1'`);
  for (const address of ["10.77.0.12", "10.77.0.14"]) killServices(machines.get(address));
  const probe = () => output(OWN_MACHINE, "curl -s http://10.77.0.11:8018/ready http://10.77.0.11:8019/ready");
  await eventually(async () => (await probe()).match(/sherd recover/g)?.length === 2);
  await runThrough("sherd export");
  expect(readFileSync(join(machines.get("10.77.0.11").home, "orders.bson"))).toHaveLength(14 * rounds);
  await runThrough("sherd recover");
  expect(steps).toEqual([]);
  await expectVoters("10.77.0.11");

  for (const address of ["10.77.0.12", "10.77.0.14"]) {
    await output(address, "systemctl start sherd@shard");
    await eventually(() => readdirSync(join(machines.get(address).data, "shard")).includes("RETIRED"));
  }
  const curl = `curl -fsS --cacert /etc/sherd/ca.pem -u admin:${PASSWORD} https://10.77.0.11:8017/v1/db/shop/orders`;
  await output(OWN_MACHINE, `${curl} -H 'content-type: application/json' -d '{"_id": -1}'`);
  expect((await output(OWN_MACHINE, curl)).trim().split("\n")).toHaveLength(rounds + 1);
});
