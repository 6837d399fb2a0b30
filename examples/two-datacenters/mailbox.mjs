// The application: it stores messages at its own site while it can, and at the other while it cannot.
import { randomUUID } from "node:crypto";
import { MongoError, ObjectId } from "mongodb";

export const SITES = ["east", "west"];

/** Shards the collection so that each site's messages lie on that site's shard. */
export async function setUp(client) {
  const admin = client.db("admin");
  for (const site of SITES) {
    const [min, max] = [{ site }, { site: `${site}\0` }];
    await admin.command({ updateZoneKeyRange: "mail.messages", min, max, zone: site });
  }
  await admin.command({ shardCollection: "mail.messages", key: { site: 1, user: 1 } });
  await client.db("mail").collection("messages").createIndex({ user: 1 });
}

export class Mailbox {
  #messages;
  #home;
  #timeoutMs;
  #probe;

  /** Where messages go now. */
  site;

  constructor(client, home, timeoutMs = 1000) {
    this.#messages = client.db("mail").collection("messages");
    this.#home = home;
    this.#timeoutMs = timeoutMs;
    this.site = home;
  }

  /** Gives the message's id and the site that acknowledged it. It throws only if both sites fail. */
  async send(user, text) {
    const message = { messageId: randomUUID(), user, text };
    const first = this.site;
    try {
      return await this.#store(message, first);
    } catch (error) {
      if (!(error instanceof MongoError)) throw error;
      this.#switchTo(SITES.find((site) => site !== first));
      return this.#store(message, this.site);
    }
  }

  /** A write that timed out may have landed too, so of two copies of a message the earlier one counts. */
  async read(user) {
    const copies = this.#messages.find({ user }, { readPreference: "nearest", sort: { _id: 1 } });
    const byId = new Map();
    for await (const copy of copies) if (!byId.has(copy.messageId)) byId.set(copy.messageId, copy);
    return [...byId.values()];
  }

  close() {
    clearTimeout(this.#probe);
    this.#probe = undefined;
  }

  async #store(message, site) {
    await this.#messages.insertOne({ _id: new ObjectId(), ...message, site }, this.#limit());
    return { messageId: message.messageId, site };
  }

  #limit() {
    return { writeConcern: { w: "majority", wtimeoutMS: this.#timeoutMs } };
  }

  #switchTo(site) {
    this.site = site;
    this.close();
    if (site !== this.#home) this.#probeSoon();
  }

  /** The probe is a write, since only that shows that the site has a primary again. It matches nothing. */
  #probeSoon() {
    const probe = setTimeout(async () => {
      const [{ status }] = await Promise.allSettled([
        this.#messages.deleteOne({ site: this.#home, user: null }, this.#limit()),
      ]);
      if (this.#probe !== probe) return;
      if (status === "fulfilled") this.#switchTo(this.#home);
      else this.#probeSoon();
    }, this.#timeoutMs);
    this.#probe = probe;
  }
}
