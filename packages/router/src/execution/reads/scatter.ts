import { Code, compareKeys, type Doc, hasCode, LOWEST_KEY, type SherdError } from "@sherd/document";
import {
  ALL_RANGES,
  type KeyRange,
  type Placement,
  type Query,
  type ReadRequest,
  type RoutedCollection,
} from "@sherd/protocol";
import { parseFilter, withImpliedConditions } from "@sherd/query";
import { SetUnavailableError } from "@sherd/transport";
import { targetRanges } from "../../routing/targeting.ts";
import type { Reading } from "./reading.ts";
import { ShardRead } from "./shard-read.ts";

/** How long the catalog and a shard may disagree before the read fails. */
const REFUSAL_TIMEOUT_MS = 30_000;

/** The namespace no longer names the collection that was being opened, so the read must start again. */
export class CollectionChanged extends Error {}

export interface Scattering {
  readonly collection: RoutedCollection;
  readonly ranges: readonly KeyRange[];
  /** In place of the command's own. */
  readonly variables?: Doc;
  /** What to ask. A shard that is `alone` holds all the ranges, so it can do the work of the merge too. */
  query(alone: boolean): { readonly query: Query; readonly wanted?: number };
  readonly explain?: ReadRequest["explain"];
}

export interface Scattered {
  readonly reads: readonly ShardRead[];
  readonly alone: boolean;
}

/** The shard key ranges in which the matches of a filter can lie. */
export function rangesFor(
  reading: Reading,
  collection: RoutedCollection,
  filter: Doc,
  variables?: Doc,
): readonly KeyRange[] {
  if (!collection.sharded) return ALL_RANGES;
  const parsed = parseFilter(filter);
  const searched = "path" in parsed ? parsed : withImpliedConditions(parsed, reading.scope(variables));
  return targetRanges(collection, searched, reading.collation);
}

/** With no ranges one shard is still asked, since only a shard checks the hint and bounds. */
function place({ routing }: RoutedCollection, ranges: readonly KeyRange[]): Placement {
  if (ranges === ALL_RANGES) return routing.placement;
  return ranges.length > 0 ? routing.place(ranges) : new Map([[routing.find(LOWEST_KEY).shard, []]]);
}

/** Opens a read on the owners of the ranges. Ranges that a shard refuses, and only those, are routed again. */
export async function scatter(reading: Reading, scattering: Scattering): Promise<Scattered> {
  const { catalog, shards } = reading.router;
  const { freshness } = reading;
  const { variables, explain } = scattering;
  const context = variables === undefined ? reading.context : { ...reading.context, variables };
  let { collection, ranges } = scattering;
  const { id: collectionId, namespace } = collection.definition;
  const reads: ShardRead[] = [];
  let giveUpAt: number | undefined;
  try {
    for (let attempt = 0; ; attempt++) {
      const placement = place(collection, ranges);
      const alone = placement.size === 1 && reads.length === 0;
      const { query, wanted } = scattering.query(alone);
      const refused: KeyRange[] = [];
      let refusal: SherdError | undefined;
      const openings: Promise<unknown>[] = [];
      for (const [name, owned] of placement) {
        const read = new ShardRead(reading, shards.get(name));
        reads.push(read);
        const opening = read.open({
          readId: read.id,
          target: { collectionId, namespace, ranges: owned },
          freshness,
          context,
          query,
          wanted,
          explain,
        });
        openings.push(
          opening.catch((error) => {
            reads.splice(reads.indexOf(read), 1);
            if (hasCode(error, Code.StaleConfig)) {
              refusal = error;
              for (const range of owned) refused.push(range);
            } else if (reading.allowsPartialResults && error instanceof SetUnavailableError) reading.isPartial = true;
            else throw error;
          }),
        );
      }
      await (openings.length === 1 ? openings[0] : Promise.all(openings));
      if (refusal === undefined) return { reads, alone };
      giveUpAt ??= Date.now() + REFUSAL_TIMEOUT_MS;
      if (Date.now() >= giveUpAt) throw refusal;
      await catalog.afterRefusal(attempt);
      await reading.budget.pause();
      const current = catalog.view.collection(namespace);
      if (current?.definition.id !== collectionId) throw new CollectionChanged();
      collection = current;
      ranges = refused.sort((a, b) => compareKeys(a.min, b.min));
    }
  } catch (error) {
    for (const read of reads) read.close();
    throw error;
  }
}
