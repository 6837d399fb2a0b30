import { once } from "node:events";
import net from "node:net";
import { MaxKey, MinKey } from "mongodb";
import { afterAll, expect, onTestFinished, test } from "vitest";
import { clusterForFile, clusterForTest, eventually } from "../testing/cluster.ts";
import { documents, shardedCollection } from "../testing/sharding.ts";
import { card, holds, launch, logIn, openPage, ROOT, runQuery } from "./browser.ts";

const HOSTILE = `<img src=x onerror="alert(1)">'&amp;`;

/** From the first shard to the second, the way that a donor sends. While it is slow, a migration lasts long enough to be seen. */
const link = { isSlow: false, ports: [] };
const proxies = [0, 1, 2].map((member) =>
  net.createServer((near) => {
    const far = net.connect(link.ports[member], "127.0.0.1");
    for (const socket of [near, far]) socket.on("error", () => {}).on("close", () => [near.destroy(), far.destroy()]);
    far.pipe(near).on("data", (bytes) => {
      far.write(bytes);
      if (link.isSlow && bytes.length > 4096) setTimeout(() => near.resume(), 200, near.pause());
    });
  }),
);
await Promise.all(proxies.map((proxy) => once(proxy.listen(0, "127.0.0.1"), "listening")));

const cluster = await clusterForFile({
  topology: { shards: [{}, { members: [{}, {}, { priority: 0, tags: { rack: HOSTILE } }] }], routers: [{}, {}, {}] },
  auth: ROOT,
  route(from, to, listensAt) {
    if (from.set !== "shard0000" || to.set !== "shard0001") return listensAt;
    const member = Number(to.name.at(-1));
    link.ports[member] = Number(listensAt.split(":")[1]);
    return `127.0.0.1:${proxies[member].address().port}`;
  },
});
await cluster.admin({ balancerStop: 1 });
const browser = await launch(process.env.SHERD_BROWSER ?? "chromium");
afterAll(async () => {
  await browser.close();
  for (const proxy of proxies) proxy.close();
});

test("nothing shows before a login, or after logging out", async () => {
  const page = await logIn(await openPage(browser, cluster.http), { ...ROOT, password: "wrong" });
  await holds(page.locator("#login"), "The user or the password is wrong.");
  expect(await page.content()).not.toContain("shard0000");
  await logIn(page);
  await holds(page.locator("#summary"), "Healthy");
  await holds(page.locator("#collections"), "No collections yet");
  await page.reload();
  await holds(card(page, "shard0001"), "secondary");
  const authorization = `Bearer ${await page.evaluate(() => sessionStorage.getItem("sherd.token"))}`;
  const statusWithToken = async () =>
    (await fetch(`${cluster.http}/v1/cluster`, { headers: { authorization } })).status;
  expect(await statusWithToken()).toBe(200);
  await page.getByRole("button", { name: "Log out" }).click();
  await page.getByLabel("Password").waitFor();
  expect(await statusWithToken()).toBe(401);
  expect(await page.content()).not.toContain("shard0000");
  expect(await page.evaluate(() => sessionStorage.length)).toBe(0);
});

test("the policy lets no other script run", async () => {
  const page = await browser.newPage();
  onTestFinished(() => page.close());
  const policy = (await page.goto(cluster.http)).headers()["content-security-policy"];
  expect(policy).toMatch(
    /^default-src 'none'; script-src 'sha256-[^']+'; style-src 'sha256-[^']+'; connect-src 'self'/,
  );
  await expect(page.evaluate((text) => document.body.insertAdjacentHTML("beforeend", text), HOSTILE)).rejects.toThrow(
    /TrustedHTML|blocked by CSP/,
  );
});

test("chunks are sized by bytes, and hostile names stay text on a phone's screen", async () => {
  const [namespace, field, long] = [`odd.${HOSTILE}`, "<script>", "w".repeat(300)];
  const items = await shardedCollection(cluster, namespace, { [field]: 1 });
  await items.insertMany(documents(400, (id) => ({ [field]: id < 100 ? "!" : "w", [HOSTILE]: HOSTILE })));
  await cluster.admin({ split: namespace, middle: { [field]: HOSTILE } });
  await cluster.admin({ addShardToZone: "shard0000", zone: HOSTILE });
  const zone = { updateZoneKeyRange: namespace, zone: HOSTILE };
  await cluster.admin({ ...zone, min: { [field]: new MinKey() }, max: { [field]: HOSTILE } });
  await cluster.admin({ ...zone, min: { [field]: long }, max: { [field]: new MaxKey() } });
  await cluster.client
    .db("odd")
    .collection(`${HOSTILE}${long.slice(150)}`)
    .insertOne({});

  const page = await logIn(await openPage(browser, cluster.http, { viewport: { width: 360, height: 740 } }));
  const collection = card(page, namespace);
  await holds(collection, "400 documents");
  await holds(collection.locator(".zones"), HOSTILE);
  const zones = collection.getByRole("list", { name: "Zones" }).getByRole("listitem");
  await holds(zones.first(), `${HOSTILE} { <script>: MinKey } up to`);
  await holds(zones.last(), `${HOSTILE} { <script>: "www`);
  await holds(zones.last(), "not on the bar");
  await holds(card(page, "shard0000"), HOSTILE);
  await holds(card(page, "shard0001"), `rack=${HOSTILE}`);
  await holds(page.locator("#collections table"), `${namespace}www`);
  const size = await page.getByRole("columnheader", { name: "Size" }).boundingBox();
  expect(size.x + size.width).toBeLessThan(360);
  const [first, second] = await Promise.all(
    (await collection.locator(".chunk").all()).map((each) => each.boundingBox()),
  );
  expect(second.width / first.width).toBeCloseTo(3, 1);
  expect((await collection.locator(".zones > span").boundingBox()).width).toBeCloseTo(first.width, 0);

  await collection.getByRole("slider").focus();
  await holds(collection.locator(".detail"), "100 documents");
  await page.keyboard.press("ArrowRight");
  await holds(
    collection.locator(".detail"),
    `300 documents · { <script>: ${JSON.stringify(HOSTILE)} } up to { <script>: MaxKey }`,
  );
  await items.insertOne({ [field]: "z" });
  await holds(collection.locator(".detail"), "301 documents");
  expect(await page.evaluate(() => document.activeElement.role)).toBe("slider");
  const overflow = () => page.evaluate(() => document.documentElement.scrollWidth - innerWidth);
  expect(await overflow()).toBe(0);

  await collection.getByRole("link").click();
  await page.locator("#filter:focus").waitFor();
  await page.keyboard.press("Control+Enter");
  await holds(page.locator("#results"), `${JSON.stringify(HOSTILE)}: ${JSON.stringify(HOSTILE)}`);
  expect(await overflow()).toBe(0);
  expect(await page.locator("img, body script").count()).toBe(0);
});

test("a user without monitor gets the query box, within that user's rights", async () => {
  const shop = cluster.client.db("shop");
  await shop.command({ createUser: "ann", pwd: "a phrase", roles: ["read"] });
  await shop
    .collection("orders")
    .insertMany(documents(45, (id) => ({ total: id, big: 2n ** 62n + 1n }), { bytes: 41 }));
  await shop.collection("orders").createIndex({ total: 1 });
  const page = await logIn(await openPage(browser, cluster.http), { user: "shop.ann", password: "a phrase" });
  const [outcome, results] = [page.locator("#outcome"), page.locator("#results")];
  await holds(page.locator("#no-monitor"), "clusterMonitor");
  expect(await page.locator("#cluster-page").isVisible()).toBe(false);

  await runQuery(page, {
    database: "shop",
    collection: "orders",
    filter: "{ total: { $gte: 10 } }",
    sort: "{total: -1}",
  });
  await holds(outcome, "The first 20 documents");
  await holds(results.locator("pre").first(), '"total": 44');
  await holds(results, "4611686018427387905");
  await page.getByRole("button", { name: "Show more" }).click();
  await holds(outcome, "35 documents");
  await runQuery(page, {});
  await holds(outcome, "The first 20 documents");
  await runQuery(page, {}, "Explain");
  await holds(outcome, "Asked 1 shard, examined 35 keys and 35 documents, and returned 35");
  await holds(results, "IXSCAN total_1");
  const left = [{ $currentOp: { allUsers: true, idleCursors: true } }, { $match: { ns: "shop.orders" } }];
  await eventually(async () => (await cluster.client.db("admin").aggregate(left).next()) === null);

  await runQuery(page, { filter: "{ total: }" });
  await holds(outcome, "In the filter: expected a value at line 1, column 10");
  await runQuery(page, { filter: "{ total: -1 }" });
  await holds(outcome, "No documents");
  await page.getByRole("radio", { name: "Aggregate" }).check();
  await runQuery(page, { pipeline: "[{ $group: { _id: null, sum: { $sum: '$total' } } }]" });
  await holds(results, '"sum": 990');
  await page.getByRole("radio", { name: "Command" }).check();
  await runQuery(page, { command: "{ drop: 'orders' }" });
  await holds(outcome, "(Unauthorized)");

  await shop.command({ dropUser: "ann" });
  await runQuery(page, { command: "{ count: 'orders' }" });
  await page.getByLabel("Password").waitFor();
});

test("throughput, a shard key's fault and a migration show as they happen", async () => {
  const page = await logIn(await openPage(browser, cluster.http));
  const items = await shardedCollection(cluster, "live.events", { _id: 1 });
  const collection = card(page, "live.events");
  let from = 0;
  await eventually(async () => {
    await items.insertMany(documents(100, () => ({}), { from, bytes: 100 }));
    from += 100;
    const [figures, text] = await Promise.all([page.locator("#throughput").innerText(), collection.innerText()]);
    return /Writes\/s\s+[1-9]/.test(figures) && text.includes("A hashed key would spread them");
  });
  await holds(collection.locator(".traffic"), "writes/s at");
  await page.getByLabel("Colour chunks by heat").check();
  expect(await collection.locator(".chunk").getAttribute("style")).toContain("var(--bad) 100%");
  await page.getByLabel("Colour chunks by heat").uncheck();
  await items.insertMany(documents(60, () => ({}), { from, bytes: 100_000 }));
  const colour = () => collection.locator(".chunk").evaluate((chunk) => chunk.style.backgroundColor);
  const before = await colour();
  link.isSlow = true;
  const moved = cluster.admin({ moveChunk: "live.events", find: { _id: 0 }, to: "shard0001" });
  await expect.poll(() => collection.innerText(), { timeout: 60_000 }).toMatch(/Moving\s+shard0000\s+→\s+shard0001/);
  expect(await collection.locator(".chunk.moving").count()).toBe(1);
  link.isSlow = false;
  await moved;
  await collection.locator(".migration").waitFor({ state: "detached" });
  expect(await colour()).not.toBe(before);
});

test("a killed member, a shard without a primary and a lost router each show, and each pass", async () => {
  const page = await logIn(await openPage(browser, cluster.http));
  const summary = page.locator("#summary");
  const [member, sole, router] = ["shard0001-2", "shard0000-0", "router-0"].map(cluster.node);
  const items = await shardedCollection(cluster, "dark.items", { _id: 1 });
  await items.insertMany(documents(100, () => ({})));
  await cluster.admin({ split: "dark.items", middle: { _id: 75 } });
  await cluster.admin({ moveChunk: "dark.items", find: { _id: 0 }, to: "shard0000" });
  await cluster.admin({ moveChunk: "dark.items", find: { _id: 75 }, to: "shard0001" });
  const dark = card(page, "dark.items");
  const proportion = async () => {
    const [first, second] = await Promise.all((await dark.locator(".chunk").all()).map((each) => each.boundingBox()));
    return first.width / second.width;
  };
  await holds(dark.locator(".shares"), "shard0001");
  await expect.poll(proportion, { timeout: 60_000 }).toBeCloseTo(3, 1);
  await member.kill();
  await holds(summary, "1 member down");
  await holds(card(page, "shard0001").locator("li.down"), member.address);
  await sole.kill();
  await holds(summary, "No primary in shard0000");
  await holds(card(page, "shard0000"), "Size unknown");
  await holds(dark, "not answering");
  expect(await proportion()).toBeCloseTo(3, 1);
  await router.kill();
  await holds(page.locator("#trouble"), "The router does not answer. The cluster is shown as it was at");
  await Promise.all([member.start(), sole.start(), router.start()]);
  await holds(summary, "Healthy");
  expect(await page.locator("#trouble").isVisible()).toBe(false);
});

test("a killed router shows as down, and one that was stopped does not", async () => {
  const page = await logIn(await openPage(browser, cluster.http));
  const routers = card(page, "routers").getByRole("listitem");
  await expect.poll(() => routers.count(), { timeout: 60_000 }).toBe(3);
  await cluster.node("router-2").stop();
  await cluster.node("router-1").kill();
  await holds(page.locator("#summary"), "1 router down");
  expect(await routers.allInnerTexts()).toEqual([expect.not.stringContaining("down"), expect.stringContaining("down")]);
  await cluster.node("router-1").start();
  await holds(page.locator("#summary"), "Healthy");
});

test("without --auth the console opens at once", async () => {
  const open = await clusterForTest({ shards: 1 });
  const page = await openPage(browser, open.http);
  await holds(page.locator("#summary"), "2 of 2 members up");
  expect(await page.getByRole("button", { name: "Log out" }).count()).toBe(0);
});
