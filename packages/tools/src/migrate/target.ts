// Gives the target a collection's definition. What the target refuses is reported, and the rest goes on.
import { Code, Doc, hasCode, SherdError } from "@sherd/document";
import type { Definition } from "../backup/manifest.ts";
import { shardLike } from "../backup/restore-collection.ts";
import { createIndex, fullName, isOwnIndex } from "../server/collection-metadata.ts";
import type { Namespace, ToolConnection } from "../server/connection.ts";
import { isPassing, retrying } from "../server/outage.ts";

/** `what` is a part of the collection, such as "the index a_1", or else "it". */
export type OnRefusal = (what: string, error: SherdError) => void;

/** The options that `collMod` changes, each with the value that a collection without it has. */
const CHANGEABLE = Doc.of({ validator: Doc.EMPTY, validationLevel: "strict", validationAction: "error" });
const IMAGES = "changeStreamPreAndPostImages";

function isSame(a: Doc | undefined, b: Doc | undefined): boolean {
  return a === undefined || b === undefined ? a === b : a.bson.equals(b.bson);
}

function fixedOptions({ options }: Definition): Doc {
  return Doc.fromEntries(options.entries().filter(([name]) => !CHANGEABLE.has(name) && name !== IMAGES));
}

/** Whether a collection that has one definition can be given the other, and keep its documents. */
export function canBecome(from: Definition, to: Definition): boolean {
  const keyOf = ({ sharding }: Definition) => sharding?.get("key") as Doc | undefined;
  return (
    isSame(fixedOptions(from), fixedOptions(to)) && (from.sharding === undefined || isSame(keyOf(from), keyOf(to)))
  );
}

/** Gives whether the step worked. An outage or a missing right is no refusal, and ends the run. */
export async function attempt(what: string, onRefusal: OnRefusal, step: () => Promise<unknown>): Promise<boolean> {
  try {
    await step();
    return true;
  } catch (error) {
    if (!(error instanceof SherdError) || isPassing(error.code) || error.code === Code.Unauthorized) throw error;
    onRefusal(what, error);
    return false;
  }
}

export class Target {
  readonly connection: ToolConnection;
  readonly isSharded: boolean;

  constructor(connection: ToolConnection, isSharded: boolean) {
    this.connection = connection;
    this.isSharded = isSharded;
  }

  run({ database }: Namespace, command: Doc): Promise<Doc> {
    return retrying(() => this.connection.command(database, command));
  }

  /** Makes it with its options, or failing that with those that cannot come later. Gives nothing if it is refused. */
  async create(wanted: Definition, onRefusal: OnRefusal): Promise<Definition | undefined> {
    for (const [options, report] of [
      [wanted.options, () => undefined],
      [fixedOptions(wanted), onRefusal],
    ] as const) {
      const command = Doc.fromEntries([["create", wanted.collection], ...options.entries()]);
      if (await attempt("it", report, () => this.run(wanted, command)))
        return { ...wanted, options, indexes: [], sharding: undefined };
    }
    return undefined;
  }

  /** Gives what the collection has afterwards. Running it again after a crash does no harm. */
  async alter(has: Definition, wanted: Definition, onRefusal: OnRefusal): Promise<Definition> {
    const { collection } = has;
    const indexes = has.indexes.filter((index) => wanted.indexes.some((each) => isSame(each, index)));
    for (const index of has.indexes.filter((each) => !indexes.includes(each))) {
      const drop = () =>
        this.run(has, Doc.of({ dropIndexes: collection, index: index.get("name") })).catch((error) => {
          if (!hasCode(error, Code.IndexNotFound)) throw error;
        });
      if (!(await attempt(`the removal of the index ${index.get("name")}`, onRefusal, drop))) indexes.push(index);
    }
    for (const index of wanted.indexes.filter(
      (each) => isOwnIndex(each) && !indexes.some((made) => isSame(made, each)),
    )) {
      const make = () =>
        createIndex(this.connection, has, wanted.options, index).catch((error) => {
          // MongoDB has no global indexes. A plain unique one does their job, or it refuses the shard key.
          if (!index.has("global") || !hasCode(error, Code.InvalidIndexSpecificationOption)) throw error;
          return createIndex(
            this.connection,
            has,
            wanted.options,
            index.with("global", undefined).with("globalZone", undefined),
          );
        });
      if (await attempt(`the index ${index.get("name")}`, onRefusal, make)) indexes.push(index);
    }
    let { sharding, options } = has;
    if (this.isSharded && sharding === undefined && wanted.sharding !== undefined) {
      const shard = () => shardLike(this.connection, { ...wanted, indexes }, wanted.sharding as Doc);
      if (await attempt("the shard key", onRefusal, shard)) sharding = wanted.sharding;
    }
    for (const [what, defaults] of [
      ["the validator", CHANGEABLE],
      [`the option ${IMAGES}`, Doc.of({ [IMAGES]: Doc.of({ enabled: false }) })],
    ] as const) {
      const pick = (from: Doc): Doc =>
        Doc.fromEntries(defaults.entries().map(([name, usual]) => [name, from.get(name) ?? usual]));
      if (isSame(pick(options), pick(wanted.options))) continue;
      const command = Doc.fromEntries([["collMod", collection], ...pick(wanted.options).entries()]);
      if (await attempt(what, onRefusal, () => this.run(has, command)))
        for (const name of defaults.names) options = options.with(name, wanted.options.get(name));
    }
    return { ...has, options, indexes, sharding };
  }

  async hasDocuments(namespace: Namespace): Promise<boolean> {
    const find = Doc.of({ find: namespace.collection, limit: 1, projection: Doc.of({ _id: 1 }) });
    return (await retrying(() => this.connection.all(namespace.database, find))).length > 0;
  }
}

export function refusalLine(namespace: Namespace, what: string, error: SherdError): string {
  return `${what === "it" ? "" : `${what} of `}${fullName(namespace)}: ${error.message}`;
}
