// The deployment that is moved. Nothing here writes to it.
import { Code, Doc, formatJson, hasCode, type Timestamp } from "@sherd/document";
import { readZoning } from "../backup/catalog.ts";
import type { Definition, Zoning } from "../backup/manifest.ts";
import { modernMetadata } from "../dump/old-options.ts";
import type { Accounts } from "../server/accounts.ts";
import { findCollection, fullName, metadataOf } from "../server/collection-metadata.ts";
import type { Namespace, ToolConnection } from "../server/connection.ts";
import { retrying } from "../server/outage.ts";

const SERVER_DATABASES = ["admin", "config", "local"];

export interface Deployment {
  /** The same through each of its routers or members. */
  readonly identity: string;
  readonly kind: "sharded" | "set" | "standalone";
}

export async function identify(connection: ToolConnection): Promise<Deployment> {
  const hello = await retrying(() => connection.command("admin", Doc.of({ hello: 1 })));
  if (hello.get("msg") === "isdbgrid") {
    const [version] = await retrying(() => connection.all("config", Doc.of({ find: "version" })));
    return { kind: "sharded", identity: formatJson(version.get("clusterId") ?? null) };
  }
  if (hello.has("setName")) {
    const hosts = (hello.get("hosts") as string[]).toSorted();
    return { kind: "set", identity: `${hello.get("setName")}/${hosts.join(",")}` };
  }
  const status = await connection.command("admin", Doc.of({ serverStatus: 1, metrics: 0 }));
  return { kind: "standalone", identity: String(status.get("host")) };
}

export class Source {
  readonly connection: ToolConnection;
  readonly deployment: Deployment;
  /** None stands for all. */
  readonly databases: readonly string[] | undefined;
  /** The time of the latest change that is known of. Reads wait for it, so none sees an older state. */
  time: Timestamp | undefined;

  constructor(connection: ToolConnection, deployment: Deployment, databases: readonly string[] | undefined) {
    this.connection = connection;
    this.deployment = deployment;
    this.databases = databases;
  }

  /** Only what a majority has: the change stream never tells of a write that is rolled back. */
  get readConcern(): Doc | undefined {
    return this.deployment.kind === "standalone"
      ? undefined
      : Doc.of({ level: "majority", afterClusterTime: this.time });
  }

  includes({ database, collection }: Namespace): boolean {
    return (
      !SERVER_DATABASES.includes(database) &&
      !collection.startsWith("system.") &&
      (this.databases?.includes(database) ?? true)
    );
  }

  /** Every collection and view of the chosen databases, the server's own too. */
  async namespaces(): Promise<Namespace[]> {
    const found: Namespace[] = [];
    for (const database of this.databases ?? (await this.#databaseNames())) {
      const entries = await retrying(() =>
        this.connection.all(database, Doc.of({ listCollections: 1, nameOnly: true })),
      );
      found.push(...entries.map((entry) => ({ database, collection: entry.get("name") as string })));
    }
    return found;
  }

  /** As it is now, or nothing if it is gone. */
  async definitionOf(namespace: Namespace): Promise<Definition | undefined> {
    const { connection } = this;
    const entry = await findCollection(connection, namespace);
    const metadata =
      entry &&
      (await metadataOf(connection, namespace.database, entry).catch((error) => {
        if (hasCode(error, Code.NamespaceNotFound)) return undefined;
        throw error;
      }));
    if (metadata === undefined) return undefined;
    const find = Doc.of({ find: "collections", filter: Doc.of({ _id: fullName(namespace) }) });
    const [row] = this.deployment.kind === "sharded" ? await retrying(() => connection.all("config", find)) : [];
    // MongoDB also has rows for collections that were dropped, and for those that it has only moved.
    const isSharded =
      row !== undefined && !row.get("dropped") && !row.get("unsplittable") && !metadata.options.has("timeseries");
    const sharding = isSharded
      ? Doc.of({ key: row.get("key"), unique: row.get("unique"), noBalance: row.get("noBalance") || undefined })
      : undefined;
    const { database, collection } = namespace;
    return { database, collection, ...modernMetadata(metadata, fullName(namespace)), sharding };
  }

  async zoning(): Promise<Zoning> {
    if (this.deployment.kind !== "sharded") return { zones: new Map(), ranges: [] };
    const { zones, ranges: all } = await readZoning(this.connection);
    const ranges = all.filter((range) => {
      const [database, collection] = (range.get("ns") as string).split(/\.(.*)/s);
      return this.includes({ database, collection });
    });
    const isUsed = ([zone]: [string, unknown]): boolean => ranges.some((range) => range.get("zone") === zone);
    return { zones: this.databases ? new Map([...zones].filter(isUsed)) : zones, ranges };
  }

  async accounts(): Promise<Accounts> {
    const filter = this.databases && Doc.of({ db: Doc.of({ $in: [...this.databases] }) });
    const read = (find: string): Promise<Doc[]> =>
      retrying(() => this.connection.all("admin", Doc.of({ find, filter })));
    try {
      return { users: await read("system.users"), roles: await read("system.roles") };
    } catch (error) {
      if (!hasCode(error, Code.Unauthorized)) throw error;
      throw new Error("the login of --from may not read the users; give it the role backup, or add --no-users");
    }
  }

  async #databaseNames(): Promise<string[]> {
    const command = Doc.of({ listDatabases: 1, nameOnly: true, authorizedDatabases: false });
    const listed = (await retrying(() => this.connection.command("admin", command))).get("databases") as Doc[];
    return listed.map((entry) => entry.get("name") as string).filter((name) => name !== "config" && name !== "local");
  }
}
