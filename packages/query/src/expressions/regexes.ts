import { Doc, Regex } from "@sherd/document";
import { compilePattern, type Pattern, type PatternMatch } from "../regex/pattern.ts";
import type { Call } from "./call.ts";
import { countCodePoints, unitsAt } from "./code-points.ts";
import { bounded, chargeFor } from "./limits.ts";
import { constant, isNullish, type Result } from "./result.ts";
import { type Family, named, type Operator } from "./signatures.ts";

const MATCH_FIELDS = ["match", "idx", "captures"];

function patternOf(regex: Result, options: Result, call: Call): Pattern | undefined {
  if (!isNullish(regex) && typeof regex !== "string" && !(regex instanceof Regex)) {
    throw call.mismatch(regex, 51105, "a string or a regular expression", "regex");
  }
  const extraFlags = isNullish(options) ? undefined : call.string(options, 51106, "options");
  const [source, ownFlags] =
    regex instanceof Regex ? [regex.pattern, regex.flags] : [isNullish(regex) ? undefined : regex, ""];
  if (ownFlags !== "" && extraFlags !== undefined)
    throw call.error(51107, "takes flags in regex or in options, not in both");
  if (source?.includes("\0")) throw call.error(51109, "cannot have a NUL character in its regex: write \\0");
  if (extraFlags?.includes("\0")) throw call.error(51110, "cannot have a NUL character in its options");
  return source === undefined ? undefined : compilePattern(source, extraFlags ?? ownFlags, 51111);
}

/** `whenNull` is the result for a null or missing input or regex. */
function searching(whenNull: Result, search: (text: string, pattern: Pattern, call: Call) => Result): Operator {
  return named(
    { notDocument: 51103, unknown: 31024, required: { input: 31022, regex: 31023 }, optional: ["options"] },
    ({ input, regex, options = constant(null) }, call) => {
      const patternFor = call.prepare([regex, options], (source, flags) => patternOf(source, flags, call));
      return (root) => {
        const value = input(root);
        const pattern = patternFor(root);
        const text = isNullish(value) ? undefined : call.string(value, 51104);
        return text === undefined || pattern === undefined ? whenNull : search(text, pattern, call);
      };
    },
  );
}

function describeMatch(text: string, { start, end, captures }: PatternMatch, codePointIndex: number): Doc {
  return Doc.fromFields(MATCH_FIELDS, [
    text.slice(start, end),
    codePointIndex,
    captures.map((capture) => capture ?? null),
  ]);
}

function findFirst(text: string, pattern: Pattern, call: Call): Doc | null {
  const match = pattern.exec(text, 0, call.scope);
  return match ? bounded(describeMatch(text, match, countCodePoints(text.slice(0, match.start)))) : null;
}

function findAll(text: string, pattern: Pattern, call: Call): Doc[] {
  const found: Doc[] = [];
  let [from, counted, codePointIndex, bytes] = [0, 0, 0, 0];
  do {
    const match = pattern.exec(text, from, call.scope);
    if (!match) break;
    codePointIndex += countCodePoints(text.slice(counted, match.start));
    counted = match.start;
    const description = describeMatch(text, match, codePointIndex);
    bytes = chargeFor(description, bytes);
    found.push(description);
    call.scope.spend(1);
    from = match.end > match.start ? match.end : match.end + unitsAt(text, match.end);
  } while (from < text.length);
  return found;
}

export const REGEXES: Family = {
  $regexMatch: searching(false, (text, pattern, call) => pattern.test(text, call.scope)),
  $regexFind: searching(null, findFirst),
  $regexFindAll: searching([], findAll),
};
