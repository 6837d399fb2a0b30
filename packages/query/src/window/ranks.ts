// $rank, $denseRank, $documentNumber and $shift, which go by a document's place in its partition.
import { Doc, FieldParser, field, integer, type Value } from "@sherd/document";
import { compileExpression } from "../expressions/index.ts";
import { exactInt32 } from "../numbers/index.ts";
import {
  badWindow,
  REQUIRED_EXPRESSION,
  refuseWindow,
  requireSort,
  soleSortField,
  WINDOW_CODES,
  type WindowParser,
} from "./window-function.ts";

/** `next` gives a document's number from the number before it, and from whether the two sort as equal. */
function numbering(next: (previous: number, isTie: boolean, position: number) => number): WindowParser {
  return (call) => {
    const { name, argument, sort } = call;
    refuseWindow(call, 5371601);
    if (!(argument instanceof Doc && argument.isEmpty))
      throw badWindow(`${name} takes no argument: write {${name}: {}}`, 5371603);
    soleSortField(sort, name, 5371602);
    return {
      reads: [],
      *compute(partition) {
        let number = 0;
        let previous: Value[] | undefined;
        for (let position = 0; position < partition.length; position++) {
          const key = sort.values(partition.at(position));
          number = next(number, previous !== undefined && sort.compare(previous, key) === 0, position);
          previous = key;
          yield integer(number);
        }
      },
    };
  };
}

export const rank = numbering((previous, isTie, position) => (isTie ? previous : position + 1));
export const denseRank = numbering((previous, isTie) => (isTie ? previous : previous + 1));
export const documentNumber = numbering((previous) => previous + 1);

const SHIFT = new FieldParser(
  { output: REQUIRED_EXPRESSION, by: REQUIRED_EXPRESSION, default: field.any },
  WINDOW_CODES,
);

export const shift: WindowParser = (call) => {
  const { name, argument, scope } = call;
  refuseWindow(call);
  const options = SHIFT.parse(argument, name);
  const output = compileExpression(options.output, scope);
  const by = exactInt32(options.by);
  if (by === undefined) throw badWindow("'by' of $shift must be an integer");
  const { constant } = compileExpression(options.default ?? null, scope);
  if (constant === undefined) throw badWindow("'default' of $shift cannot depend on the documents");
  requireSort(call);
  return {
    reads: [output],
    *compute(partition) {
      for (let other = by; other < partition.length + by; other++) {
        const value = other >= 0 && other < partition.length ? output.evaluate(partition.at(other)) : undefined;
        yield value === undefined ? (constant.value ?? null) : value;
      }
    },
  };
};
