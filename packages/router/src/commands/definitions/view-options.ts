import { Code, field, SherdError, type Value } from "@sherd/document";
import type { ViewRecord } from "@sherd/protocol";
import { VIEWS } from "@sherd/protocol";
import { type Collation, parsePipeline, Scope } from "@sherd/query";
import type { Operation } from "../../execution/operations/operation.ts";
import { namespaceOf } from "../../routing/namespace.ts";

const SOURCELESS_STAGES = ["$documents", "$currentOp", "$listSessions", "$listLocalSessions"];

/** A view shows its sources to whoever may read it, so its maker must be allowed to read them, or to restore users. */
function requireSource(operation: Operation, source: string): void {
  if (!operation.allows("importUsers")) operation.require("find", source);
}

export function parseViewOn(operation: Operation<{ viewOn?: string }>): string | undefined {
  const { viewOn } = operation.args;
  if (viewOn === undefined) return undefined;
  if (viewOn === "") throw new SherdError(Code.BadValue, "viewOn cannot be empty");
  if (viewOn.includes("$")) throw new SherdError(Code.InvalidNamespace, "viewOn cannot contain $");
  requireSource(operation, namespaceOf(operation.database, viewOn));
  return viewOn;
}

export function parseViewStages(
  operation: Operation<{ pipeline?: Value[] }>,
  collation?: Collation,
): Pick<ViewRecord, "pipeline" | "reads"> | undefined {
  const { args, database, namespace } = operation;
  const pipeline = field.documents.read(
    args.pipeline?.filter((stage) => stage !== null),
    "pipeline",
  );
  if (pipeline === undefined) return undefined;
  const sourceless = pipeline[0]?.names[0];
  if (SOURCELESS_STAGES.includes(sourceless)) {
    throw new SherdError(Code.InvalidNamespace, `a view reads a collection, so it cannot start with ${sourceless}`);
  }
  const parsed = parsePipeline(pipeline, new Scope({ collation, budget: operation.budget }), {
    db: database,
    collection: namespace.slice(database.length + 1),
  });
  if (parsed.writes !== undefined)
    throw new SherdError(Code.OptionNotSupportedOnView, "a view cannot have $out or $merge");
  const reads = [...new Set(parsed.reads.map(({ db, collection }) => `${db}.${collection}`))];
  for (const read of reads) requireSource(operation, read);
  return { pipeline: pipeline.map((stage) => stage.detach()), reads };
}

/** A view's new stages see its old source, and its new source feeds its old stages. */
export async function authorizeViewChange({ router, namespace, database, connection }: Operation): Promise<void> {
  await router.catalog.refresh();
  const view = router.catalog.view.get(VIEWS, namespace);
  for (const source of view ? [`${database}.${view.viewOn}`, ...view.reads] : [database])
    router.access.require(connection, "find", source);
}
