import { databaseOf, isEntriesNamespace, type Resource } from "@sherd/protocol";
import { ACTIONS, type Action, ANY_ACTION, CLUSTER, isClusterAction, type Target } from "./actions.ts";
import type { Role } from "./roles.ts";

type Covers = (target: Target) => boolean;

const NOT_IN_ANY_DATABASE = ["config", "local"];

function databaseIn(target: Target): string {
  return target.includes(".") ? databaseOf(target) : target;
}

/** As in MongoDB, a custom role reaches a `system.` collection only by naming it. */
function coverOf(resource: Exclude<Resource, "cluster">, isBuiltIn: boolean): Covers {
  if (resource === "anyResource") return () => true;
  const { db, collection } = resource;
  const namespace = `${db}.${collection}`;
  if (collection !== "")
    return db === "" ? (target) => target === `${databaseIn(target)}.${collection}` : (target) => target === namespace;
  return (target) => {
    const database = databaseIn(target);
    if (db === "" ? target === CLUSTER || NOT_IN_ANY_DATABASE.includes(database) : database !== db) return false;
    // The entries of global indexes tell of the documents of every database.
    return isBuiltIn ? !isEntriesNamespace(target) : !target.startsWith(".system.", database.length);
  };
}

/** What a set of roles allows. */
export class Rights {
  readonly roles: readonly Role[];
  readonly #byAction = new Map<string, Covers[]>();
  readonly #covers: Covers[] = [];
  /** The databases in which single collections are named; "" for all. */
  readonly #entered = new Set<string>();

  constructor(roles: readonly Role[]) {
    this.roles = roles;
    for (const { privileges, version } of roles) {
      for (const { resource, actions } of privileges) {
        const named = (actions.includes(ANY_ACTION) ? ACTIONS : actions) as readonly Action[];
        const covers = resource === "cluster" ? () => true : coverOf(resource, version === undefined);
        for (const action of resource === "cluster" ? named.filter(isClusterAction) : named)
          if (!this.#byAction.get(action)?.push(covers)) this.#byAction.set(action, [covers]);
        if (resource !== "cluster") this.#covers.push(covers);
        if (typeof resource === "object" && resource.collection !== "") this.#entered.add(resource.db);
      }
    }
  }

  allows(action: Action, target: Target): boolean {
    return this.#byAction.get(action)?.some((covers) => covers(target)) ?? false;
  }

  /** Whether any action is allowed on the target or, if it is a database, on one of its collections. */
  touches(target: Target): boolean {
    const isEntered = !target.includes(".") && (this.#entered.has(target) || this.#entered.has(""));
    return isEntered || this.#covers.some((covers) => covers(target));
  }
}
