import { Code, Doc, identityOf, SherdError, type Value } from "@sherd/document";
import { isPlainValue } from "../filters/filter.ts";
import { parseFilter } from "../filters/parse-filter.ts";
import { refuseSearch } from "../filters/searches.ts";
import { valuesAt } from "../path-values.ts";
import { compileMapStages } from "../pipeline/parse.ts";
import type { Scope } from "../scope.ts";
import { stageNamed } from "../stages/table.ts";

const ALLOWED = ["$addFields", "$match", "$project", "$redact", "$replaceRoot", "$replaceWith", "$set", "$unset"];

/** A condition that every event must meet to pass the stages. */
export interface EventEquality {
  readonly path: string;
  /** The `identityOf` the value. */
  readonly identity: string;
}

function checkAllowed(stage: Value): void {
  const name = stage instanceof Doc && stage.size === 1 ? stage.names[0] : "";
  if (name === "$match" && (stage as Doc).values[0] instanceof Doc)
    refuseSearch(parseFilter((stage as Doc).values[0] as Doc), "a change stream");
  if (stageNamed(name, false) !== undefined && !ALLOWED.includes(name))
    throw new SherdError(Code.IllegalOperation, `${name} is not permitted in a $changeStream pipeline`);
}

/** The stages that follow `$changeStream`. The function gives nothing for an event that they drop. */
export function compileEventStages(stages: readonly Value[], scope: Scope): (event: Doc) => Doc | undefined {
  for (const stage of stages) checkAllowed(stage);
  const run = compileMapStages(stages, scope);
  return (event) => {
    const result = run(event);
    if (result === undefined || result === event) return result;
    const [token, kept] = [event.get("_id") as Doc, result.get("_id")];
    if (kept instanceof Doc && kept.bson.equals(token.bson)) return result.detach();
    throw new SherdError(
      Code.ChangeStreamFatalError,
      "Encountered an event whose _id field, which contains the resume token, was modified by the pipeline",
      Doc.of({ errorLabels: ["NonResumableChangeStreamError"] }),
    );
  };
}

/** One of the first stage's equalities on a document's field, by which a stream can find its events among many. */
export function equalityOfStages(stages: readonly Doc[], scope: Scope): EventEquality | undefined {
  const filter = stages[0]?.get("$match");
  if (!(filter instanceof Doc) || scope.collation !== undefined) return undefined;
  const found = filter
    .entries()
    .find(([path, value]) => /^(documentKey|fullDocument)(\.\D[^.]*)+$/.test(path) && isPlainValue(value));
  return found && { path: found[0], identity: identityOf(found[1]) };
}

/** The identities with which an event meets an equality on this path. */
export function identitiesAt(event: Doc, steps: readonly string[]): Set<string> {
  return new Set(valuesAt(event, steps).map((value) => identityOf(value)));
}
