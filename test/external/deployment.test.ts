// docs/guides/deployment.md word for word, each node in a network namespace of its own. It needs root, ip, openssl and curl.
import { cpSync, symlinkSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { eventually } from "../testing/cluster.ts";
import { codeBlocks, startScript } from "../testing/manual.ts";
import { SHERD, scratchFolder } from "../testing/program.ts";
import { makeNetwork } from "./hosts.ts";

const PASSWORD = "a-long-phrase";

test("the deployment page gives an authenticated cluster that survives a machine", { timeout: 300_000 }, async () => {
  const [secrets, ...steps] = codeBlocks("docs/guides/deployment.md");
  const enrolment = steps.pop();
  const [addHost, cwd, bin] = [makeNetwork(), scratchFolder(), scratchFolder()];
  symlinkSync(SHERD, join(bin, "sherd"));
  const env = { PATH: `${bin}:${process.env.PATH}`, PASSWORD, no_proxy: "*" };
  const operator = { cwd, env, prefix: addHost("10.77.0.99") };
  expect(await startScript(secrets.code, operator).ended).toMatchObject({ status: 0 });

  const nodes = new Map();
  for (const { before, code } of steps) {
    for (const ADDRESS of before.match(/10\.77\.0\.\d+/g)) {
      const home = scratchFolder();
      cpSync(join(cwd, "secrets"), join(home, "secrets"), { recursive: true });
      nodes.set(ADDRESS, startScript(code, { cwd: home, env: { ...env, ADDRESS }, prefix: addHost(ADDRESS) }));
    }
  }
  expect(nodes.size).toBe(11);
  await eventually(() => [...nodes.values()].every(({ stdout }) => /ready|listening/.test(stdout)), 120_000);
  const enrolled = await startScript(enrolment.code, operator).ended;
  expect(enrolled).toMatchObject({ status: 0, stdout: expect.stringContaining("shop.orders") });

  const curl = async (flags, path) =>
    (await startScript(`curl -sS --cacert secrets/cert.pem ${flags} https://10.77.0.42:8017${path}`, operator).ended)
      .stdout;
  expect(JSON.parse(await curl("", "/v1/db/shop/orders")).code).toBe(13);
  const login = `-u admin:${PASSWORD}`;
  const { shards, config } = JSON.parse(await curl(login, "/v1/cluster"));
  for (const { members } of [...shards, config])
    await nodes.get(members.find(({ state }) => state === "primary").address.split(":")[0]).kill();
  await curl(`${login} -H 'content-type: application/json' -d '[{"_id": 4}, {"_id": 5}]'`, "/v1/db/shop/orders");
  expect((await curl(login, "/v1/db/shop/orders")).match(/\d/g).sort()).toEqual(["1", "2", "3", "4", "5"]);
});
