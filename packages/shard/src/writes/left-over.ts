import { Code, type Doc, hasCode } from "@sherd/document";
import { type Modification, ShardKey } from "@sherd/protocol";
import { locatorInRanges } from "@sherd/storage";

/** Tells whether a write of many had yet to come to a document when its collection was resharded. */
export function leftOverTest({ key, ranges }: NonNullable<Modification["leftOver"]>): (document: Doc) => boolean {
  const shardKey = new ShardKey(key);
  return (document) => {
    try {
      const oldKey = shardKey.keyOf(document);
      return locatorInRanges(ranges, oldKey, 0, oldKey.length);
    } catch (error) {
      // It has got an array there since the resharding.
      if (hasCode(error, Code.ShardKeyNotFound)) return false;
      throw error;
    }
  };
}
