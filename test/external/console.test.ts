import { execFileSync } from "node:child_process";
import { once } from "node:events";
import net from "node:net";
import { MaxKey, MinKey } from "mongodb";
import { chromium } from "playwright-core";
import { afterAll, expect, onTestFinished, test } from "vitest";
import { clusterForFile, clusterForTest, eventually } from "../testing/cluster.ts";
import { documents, shardedCollection } from "../testing/sharding.ts";

const HOSTILE = `<img src=x onerror="alert(1)">'&amp;`;
const ROOT = { user: "root", password: "pässword: ✓" };

/** Between the two shards. While it is slow, a migration lasts long enough to be seen. */
const link = { isSlow: false, port: 0 };
const proxy = net.createServer((near) => {
  const far = net.connect(link.port, "127.0.0.1");
  for (const socket of [near, far]) socket.on("error", () => {}).on("close", () => [near.destroy(), far.destroy()]);
  near.pipe(far).on("data", (bytes) => {
    near.write(bytes);
    if (link.isSlow && bytes.length > 4096) setTimeout(() => far.resume(), 200, far.pause());
  });
});
await once(proxy.listen(0, "127.0.0.1"), "listening");

const cluster = await clusterForFile({
  topology: { shards: [{}, { members: [{}, {}, { priority: 0, tags: { rack: HOSTILE } }] }] },
  auth: ROOT,
  route(from, to, listensAt) {
    if (from.set !== "shard0001" || to.set !== "shard0000") return listensAt;
    link.port = Number(listensAt.split(":")[1]);
    return `127.0.0.1:${proxy.address().port}`;
  },
});
await cluster.admin({ balancerStop: 1 });
const browser = await chromium.launch({ executablePath: execFileSync("which", ["chromium"]).toString().trim() });
afterAll(async () => {
  await browser.close();
  proxy.close();
});

/** The test fails if the page throws, breaks its own policy, or asks anything of another origin. */
async function openPage(origin = cluster.http, options = {}) {
  const page = await browser.newPage(options);
  page.setDefaultTimeout(60_000);
  const faults = [];
  page.on("pageerror", (error) => faults.push(error.message));
  page.on(
    "console",
    (message) => /Content.Security.Policy|Trusted/i.test(message.text()) && faults.push(message.text()),
  );
  page.on("request", (request) => request.url().startsWith(origin) || faults.push(request.url()));
  onTestFinished(async () => {
    await page.close();
    expect(faults).toEqual([]);
  });
  await page.goto(origin);
  return page;
}

async function logIn(page, { user, password } = ROOT) {
  await page.getByLabel("User").fill(user);
  await page.getByLabel("Password").fill(password);
  await page.keyboard.press("Enter");
  return page;
}

const holds = (locator, text) => expect.poll(() => locator.innerText(), { timeout: 60_000 }).toContain(text);
const card = (page, name) => page.getByRole("article", { name, exact: true });

async function runQuery(page, boxes, button = "Run") {
  for (const [id, text] of Object.entries(boxes)) await page.locator(`#${id}`).fill(text);
  await page.getByRole("button", { name: button }).click();
}

test("nothing shows before a login, or after logging out", async () => {
  const page = await logIn(await openPage(), { ...ROOT, password: "wrong" });
  await holds(page.locator("#login"), "The user or the password is wrong.");
  expect(await page.content()).not.toContain("shard0000");
  await logIn(page);
  await holds(page.locator("#summary"), "Healthy");
  await holds(page.locator("#collections"), "No collections yet");
  await page.reload();
  await holds(card(page, "shard0001"), "secondary");
  await page.getByRole("button", { name: "Log out" }).click();
  await page.getByLabel("Password").waitFor();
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
    "TrustedHTML",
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

  const page = await logIn(await openPage(cluster.http, { viewport: { width: 360, height: 740 } }));
  const collection = card(page, namespace);
  await holds(collection, "400 documents");
  await holds(collection.locator(".zones"), HOSTILE);
  await holds(collection, `Zone ${HOSTILE}: { <script>: "www`);
  await holds(card(page, "shard0000"), HOSTILE);
  await holds(card(page, "shard0001"), `rack=${HOSTILE}`);
  await holds(page.locator("#collections table"), `${namespace}www`);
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
  const page = await logIn(await openPage(), { user: "shop.ann", password: "a phrase" });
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
  const page = await logIn(await openPage());
  const items = await shardedCollection(cluster, "live.events", { _id: 1 });
  const collection = card(page, "live.events");
  let from = 0;
  await eventually(async () => {
    await items.insertMany(documents(100, () => ({}), { from, bytes: 100 }));
    from += 100;
    const [figures, text] = await Promise.all([page.locator("#throughput").innerText(), collection.innerText()]);
    return /Writes\/s\s+[1-9]/.test(figures) && text.includes("A hashed key would spread them");
  });
  await items.insertMany(documents(60, () => ({}), { from, bytes: 100_000 }));
  const colour = () => collection.locator(".chunk").evaluate((chunk) => chunk.style.backgroundColor);
  const before = await colour();
  link.isSlow = true;
  const moved = cluster.admin({ moveChunk: "live.events", find: { _id: 0 }, to: "shard0001" });
  await holds(collection, "Moving shard0000 → shard0001");
  expect(await collection.locator(".chunk.moving").count()).toBe(1);
  link.isSlow = false;
  await moved;
  await collection.locator(".migration").waitFor({ state: "detached" });
  expect(await colour()).not.toBe(before);
});

test("a killed member, a shard without a primary and a lost router each show, and each pass", async () => {
  const page = await logIn(await openPage());
  const summary = page.locator("#summary");
  const [member, sole, router] = ["shard0001-2", "shard0000-0", "router-0"].map(cluster.node);
  await member.kill();
  await holds(summary, "1 member down");
  await holds(card(page, "shard0001").locator("li.down"), member.address);
  await sole.kill();
  await holds(summary, "No primary in shard0000");
  await holds(card(page, "shard0000"), "Size unknown");
  await router.kill();
  await holds(page.locator("#trouble"), "The router does not answer. The cluster is shown as it was at");
  await Promise.all([member.start(), sole.start(), router.start()]);
  await holds(summary, "Healthy");
  expect(await page.locator("#trouble").isVisible()).toBe(false);
});

test("without --auth the console opens at once", async () => {
  const open = await clusterForTest({ shards: 1 });
  const page = await openPage(open.http);
  await holds(page.locator("#summary"), "2 of 2 members up");
  expect(await page.getByRole("button", { name: "Log out" }).count()).toBe(0);
});
