// Background work on collections with global indexes. It needs transactions, so it falls to routers, one for each chore.
import { randomUUID } from "node:crypto";
import { BsonDate, Doc } from "@sherd/document";
import {
  CHORE_LEASE_MS,
  COLLECTIONS,
  type CollectionDefinition,
  FILLS,
  hasEntries,
  type ListedIndex,
  listedIndexes,
  TAKE_CHORE,
} from "@sherd/protocol";
import { splitNamespace } from "../../routing/namespace.ts";
import { Connection } from "../access/connection.ts";
import type { Router } from "../operations/router.ts";
import { fillEntries } from "./fill.ts";

/** Changes to the catalog that come this close together are looked at once. */
const LOOK_DELAY_MS = 20;
const FILL_PAUSE_MS = 200;
const TTL_INTERVAL_MS = 2000;

function expiringIndexes(definition: CollectionDefinition | undefined): ListedIndex[] {
  if (definition === undefined || !hasEntries(definition)) return [];
  return listedIndexes(definition).filter(
    ({ expireAfterSeconds, key }) => expireAfterSeconds !== undefined && typeof key.values[0] !== "string",
  );
}

class Chores {
  readonly #router: Router;
  readonly #name = randomUUID();
  readonly #connection = Object.assign(new Connection("this router"), { isOwn: true });
  readonly #running = new Set<string>();
  #isLookDue = false;

  constructor(router: Router) {
    this.#router = router;
  }

  lookSoon(): void {
    if (this.#isLookDue) return;
    this.#isLookDue = true;
    this.#router.clock.after(LOOK_DELAY_MS, () => {
      this.#isLookDue = false;
      this.#look();
    });
  }

  #look(): void {
    const router = this.#router;
    const { catalog } = router;
    for (const namespace of catalog.view.rows(FILLS).keys()) {
      const chore = `fill ${namespace}`;
      const isNeeded = (): boolean => catalog.view.get(FILLS, namespace) !== undefined;
      void this.#repeat(chore, FILL_PAUSE_MS, isNeeded, () => fillEntries(router, namespace, () => this.#take(chore)));
    }
    for (const [namespace, { definition }] of catalog.view.rows(COLLECTIONS)) {
      if (expiringIndexes(definition).length === 0) continue;
      const chore = `expire ${namespace}`;
      const indexes = (): ListedIndex[] => expiringIndexes(catalog.view.get(COLLECTIONS, namespace)?.definition);
      void this.#repeat(
        chore,
        TTL_INTERVAL_MS,
        () => indexes().length > 0,
        async () => {
          if (await this.#take(chore)) for (const index of indexes()) await this.#expire(namespace, index);
        },
      );
    }
  }

  async #repeat(chore: string, pauseMs: number, isNeeded: () => boolean, work: () => Promise<void>): Promise<void> {
    if (this.#running.has(chore)) return;
    const { clock, catalog, closing, log } = this.#router;
    this.#running.add(chore);
    while (isNeeded() && !closing.signal.aborted) {
      await work().catch((error) => {
        if (closing.signal.aborted) return;
        log.warn({ reason: error.message, chore }, "background work failed; it will run again");
        return catalog.refresh();
      });
      await clock.sleep(pauseMs, closing.signal).catch(() => undefined);
    }
    this.#running.delete(chore);
  }

  /** Without a coordinator to ask, every router does the chore. */
  async #take(chore: string): Promise<boolean> {
    const { config, clock, closing } = this.#router;
    if (closing.signal.aborted) return false;
    const options = { deadline: clock.now() + CHORE_LEASE_MS, idempotent: true };
    return !config.hasPrimary || config.call(TAKE_CHORE, { chore, router: this.#name }, options);
  }

  async #expire(namespace: string, index: ListedIndex): Promise<void> {
    const { database, collection } = splitNamespace(namespace);
    const cutoff = BsonDate.of(this.#router.clock.now() - (index.expireAfterSeconds as number) * 1000);
    const isOld = Doc.fromEntries([[index.key.names[0], Doc.of({ $lte: cutoff })]]);
    const q = index.partialFilter ? Doc.of({ $and: [isOld, index.partialFilter] }) : isOld;
    const deletes = [Doc.of({ q, limit: 0, collation: index.collation ?? Doc.of({ locale: "simple" }) })];
    const command = Doc.of({ delete: collection, deletes, $db: database }).detach();
    const [failure] = ((await this.#router.run(this.#connection, command)).get("writeErrors") ?? []) as Doc[];
    if (failure !== undefined) throw new Error(failure.get("errmsg") as string);
  }
}

/** Has the router fill new global indexes, and delete the expired documents of collections that have one, until it closes. */
export function startChores(router: Router): void {
  const chores = new Chores(router);
  router.catalog.onChange.add(() => chores.lookSoon());
  chores.lookSoon();
}
