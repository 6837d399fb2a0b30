// Starts both sites on this machine, and takes the east away for a while. With --freeze it hangs instead of dying.
import { readFileSync } from "node:fs";
import { setTimeout as sleep } from "node:timers/promises";
import { MongoClient } from "mongodb";
import { startCluster } from "sherd";
import { Mailbox, SITES, setUp } from "./mailbox.mjs";

const PHASE_SECONDS = 6;
const freezes = process.argv.includes("--freeze");

const topology = JSON.parse(readFileSync(new URL("topology.json", import.meta.url), "utf8"));
const cluster = await startCluster({ topology, logLevel: "silent" });
const east = cluster.nodes.filter(({ tags }) => tags.dc === "east");
const { uri, http } = cluster.routers.find(({ tags }) => tags.dc === "west");
const client = await MongoClient.connect(uri);
await setUp(client);
console.log(`${cluster.nodes.length} nodes are up. To look inside: node dist/sherd.js status --uri ${http}`);

// Both applications use the west's router, so that the east's outlives its site.
const senders = SITES.map((home) => ({ home, mailbox: new Mailbox(client, home), sent: [], shown: 0 }));
let sending = true;
const loops = senders.map(async ({ home, mailbox, sent }) => {
  while (sending) sent.push((await mailbox.send(`user of the ${home}`, "hello")).messageId);
});

async function watch(phase) {
  console.log(`\n${phase}`);
  for (let second = 0; second < PHASE_SECONDS; second++) {
    await sleep(1000);
    const columns = senders.map(
      ({ home, mailbox, sent, shown }) =>
        `${home} app: ${String(sent.length - shown).padStart(4)}/s to ${mailbox.site}`,
    );
    for (const sender of senders) sender.shown = sender.sent.length;
    const readable = await senders[0].mailbox.read("user of the east");
    console.log(`  ${columns.join("   ")}   the east's user reads ${readable.length}`);
  }
}

await watch("Both sites are up");
await Promise.all(east.map((node) => (freezes ? node.freeze() : node.kill())));
await watch(`The east is ${freezes ? "frozen" : "dead"}, and with it the majority of the config service`);
await Promise.all(east.map((node) => (freezes ? node.thaw() : node.start())));
await watch("The east is back");
sending = false;
await Promise.all(loops);

const messages = client.db("mail").collection("messages");
const stored = new Set(await messages.distinct("messageId"));
const sent = senders.flatMap((sender) => sender.sent);
const missing = sent.filter((id) => !stored.has(id)).length;
const doubled = (await messages.countDocuments()) - stored.size;
console.log(
  `\n${sent.length} messages acknowledged, ${missing} missing, ${doubled} stored at both sites and read once`,
);
process.exitCode = missing === 0 ? 0 : 1;
for (const { mailbox } of senders) mailbox.close();
await client.close();
await cluster.stop();
