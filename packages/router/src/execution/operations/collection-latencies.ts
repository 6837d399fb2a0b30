import { type CatalogView, COLLECTIONS, VIEWS } from "@sherd/protocol";
import { namespaceOf } from "../../routing/namespace.ts";
import { CommandCounts } from "./command-counts.ts";
import type { Operation } from "./operation.ts";

export const LATENCY_KINDS = ["reads", "writes", "commands", "transactions"] as const;
type Kind = (typeof LATENCY_KINDS)[number];
export type Latencies = Partial<Record<Kind, CommandCounts>>;

function each(kind: Kind, ...names: string[]): [string, Kind][] {
  return names.map((name) => [name, kind]);
}

/** The commands that work on one collection. */
const KINDS = new Map([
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
  readonly #byNamespace = new Map<string, { readonly birth: number; readonly latencies: Latencies }>();

  add({ router, command, body, database, args }: Operation, elapsedMs: number): void {
    const kind = KINDS.get(command.name);
    const collection = command.name === "getMore" ? body.get("collection") : body.values[0];
    if (kind === undefined || typeof collection !== "string") return;
    const latencies = this.of(router.catalog.view, namespaceOf(database, collection));
    const counted = args.autocommit === undefined ? kind : "transactions";
    latencies[counted] ??= new CommandCounts(counted);
    latencies[counted].addRun(elapsedMs);
  }

  of(view: CatalogView, namespace: string): Latencies {
    const [birth, known] = [birthOf(view, namespace), this.#byNamespace.get(namespace)];
    if (birth === undefined) return {};
    if (known?.birth === birth) return known.latencies;
    if (this.#byNamespace.size > 2 * (view.rows(COLLECTIONS).size + view.rows(VIEWS).size))
      for (const name of this.#byNamespace.keys())
        if (birthOf(view, name) === undefined) this.#byNamespace.delete(name);
    const latencies = {};
    this.#byNamespace.set(namespace, { birth, latencies });
    return latencies;
  }
}
