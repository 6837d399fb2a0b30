import { type CatalogView, COLLECTIONS, VIEWS } from "@sherd/protocol";
import { namespaceOf } from "../../routing/namespace.ts";
import { CommandCounts } from "./command-counts.ts";
import type { Operation } from "./operation.ts";

export const LATENCY_KINDS = ["reads", "writes", "commands", "transactions"] as const;
export type Kind = (typeof LATENCY_KINDS)[number];
export type Latencies = Map<Kind, CommandCounts>;

interface Entry {
  readonly birth: number;
  readonly latencies: Latencies;
  /** That of the catalog in which the collection last had this `birth`. */
  revision: number;
}

function each(kind: Kind, ...names: string[]): [string, Kind][] {
  return names.map((name) => [name, kind]);
}

/** The commands that work on one collection. */
export const COLLECTION_COMMANDS = new Map([
  ...each("reads", "find", "getMore", "count", "distinct", "aggregate"),
  ...each("writes", "insert", "update", "delete", "findAndModify"),
  ...each("commands", "createIndexes", "dropIndexes", "listIndexes", "collMod", "collStats", "validate", "compact"),
]);

/** Tells a collection from an earlier one of its name. Nothing if there is no such collection or view. */
function birthOf(view: CatalogView, namespace: string): number | undefined {
  return view.get(COLLECTIONS, namespace)?.createdMs ?? (view.get(VIEWS, namespace) && 0);
}

/** How long this router's successful commands took on each collection and view. */
export class CollectionLatencies {
  readonly #byNamespace = new Map<string, Entry>();

  add(operation: Operation, kind: Kind, elapsedMs: number): void {
    const { router, command, body, database, namesTransaction } = operation;
    const collection = command.name === "getMore" ? body.get("collection") : body.values[0];
    if (typeof collection !== "string") return;
    const latencies = this.of(router.catalog.view, namespaceOf(database, collection));
    const counted = namesTransaction ? "transactions" : kind;
    const counts = latencies.get(counted) ?? latencies.set(counted, new CommandCounts(counted)).get(counted);
    counts?.addRun(elapsedMs);
  }

  of(view: CatalogView, namespace: string): Latencies {
    const known = this.#byNamespace.get(namespace);
    if (known?.revision === view.revision) return known.latencies;
    const birth = birthOf(view, namespace);
    if (birth === undefined) return new Map();
    if (known?.birth === birth) {
      known.revision = view.revision;
      return known.latencies;
    }
    if (this.#byNamespace.size > 2 * (view.rows(COLLECTIONS).size + view.rows(VIEWS).size))
      for (const name of this.#byNamespace.keys())
        if (birthOf(view, name) === undefined) this.#byNamespace.delete(name);
    const latencies: Latencies = new Map();
    this.#byNamespace.set(namespace, { birth, latencies, revision: view.revision });
    return latencies;
  }
}
