import { Doc, integer, SherdError, typeName, type Value } from "@sherd/document";
import { NO_FIELDS } from "../pipeline/fields.ts";
import type { StreamStage } from "../pipeline/stage.ts";

/** The work of a stage that gives one result from the number of its documents, or none if there are none. */
export function counting(resultOf: (count: number) => Doc): Pick<StreamStage, "run" | "runAtOnce" | "ofCount"> {
  const ofCount = (count: number): Doc[] => (count > 0 ? [resultOf(count)] : []);
  return {
    ofCount,
    runAtOnce: ({ length }) => ofCount(length),
    async *run(input, host) {
      let count = 0;
      for await (const batch of input) {
        count += batch.length;
        await host.budget.pause();
      }
      if (count > 0) yield [resultOf(count)];
    },
  };
}

export function parseCount(name: Value): StreamStage {
  if (typeof name !== "string") {
    throw new SherdError(40156, `$count takes a field name, not a value of type ${typeName(name)}`);
  }
  if (name === "") throw new SherdError(40157, "the field name of $count cannot be empty");
  if (name[0] === "$") throw new SherdError(40158, "the field name of $count cannot start with $");
  if (name.includes("\0")) throw new SherdError(40159, "the field name of $count cannot contain a NUL character");
  if (name.includes(".")) throw new SherdError(40160, "the field name of $count cannot contain a dot");
  if (name === "_id") throw new SherdError(9039800, "the field name of $count cannot be _id");
  return {
    ...counting((count) => Doc.fromFields([name], [integer(count)])),
    bson: Doc.of({ $count: name }),
    needs: () => NO_FIELDS,
    split: () => ({
      shard: [Doc.of({ $count: "n" })],
      merge: [
        Doc.of({ $group: Doc.of({ _id: null, n: Doc.of({ $sum: "$n" }) }) }),
        Doc.of({ $replaceWith: Doc.fromFields([name], ["$n"]) }),
      ],
    }),
  };
}
