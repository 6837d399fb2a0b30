import { Binary, Code, Doc, SherdError, UUID_SUBTYPE } from "@sherd/document";
import {
  type CatalogChange,
  type CatalogView,
  COLLECTIONS,
  databaseOf,
  deleteRow,
  kindOf,
  type Once,
  putRow,
  type RenameRequest,
  VIEWS,
  ZONE_RANGES,
} from "@sherd/protocol";
import type { Coordinator } from "../coordinator/coordinator.ts";
import { type JobKind, runJob } from "../coordinator/jobs.ts";
import { announce, definitionEvent, eventNamespace } from "./announce.ts";
import { withDatabase } from "./databases.ts";
import { once, outcomeRow } from "./outcomes.ts";
import { publish } from "./publish.ts";
import { checkUuid, ownersOf, requireCollection } from "./records.ts";
import { disposal, retireOnOwners } from "./retirement.ts";

/** Zone ranges follow their collection, and those of the name it takes are dropped. */
function zoneMoves(view: CatalogView, from: string, to: string): CatalogChange[] {
  const ranges = view.get(ZONE_RANGES, from);
  if (ranges !== undefined) return [deleteRow(ZONE_RANGES, from), putRow(ZONE_RANGES, to, ranges)];
  return view.get(ZONE_RANGES, to) === undefined ? [] : [deleteRow(ZONE_RANGES, to)];
}

/** No data moves, since keys hold the collection's id. The catalog changes in one commit, so `to` is never absent. */
export const RENAME: JobKind<Once & { readonly namespace: string; readonly to: string }> = {
  name: "renameCollection",
  claim: ({ namespace, to }) => ({ exclusive: [namespace, to] }),
  async run(job, coordinator) {
    const { view } = coordinator;
    const { namespace, to, requestId } = job.state;
    const record = requireCollection(view, namespace);
    const definition = { ...record.definition, namespace: to };
    const replaced = view.get(COLLECTIONS, to)?.definition.id;
    if (replaced !== undefined) await retireOnOwners(coordinator, [replaced]);
    await publish(coordinator, definition);
    const replacedUuid = view.get(COLLECTIONS, to)?.definition.uuid;
    const operationDescription = Doc.of({
      to: eventNamespace(to),
      dropTarget: replacedUuid && new Binary(UUID_SUBTYPE, replacedUuid),
    });
    const event = definitionEvent("rename", record.definition, { to: eventNamespace(to), operationDescription });
    const owners = [definition.id, replaced].flatMap((id) => (id === undefined ? [] : ownersOf(view, id)));
    await job.finish([
      await announce(coordinator, job.id, [...new Set(owners)].sort(), [event]),
      deleteRow(COLLECTIONS, namespace),
      putRow(COLLECTIONS, to, { ...record, definition, isProvisional: undefined }),
      ...(replaced === undefined ? [] : disposal(view, replaced)),
      ...zoneMoves(view, namespace, to),
      outcomeRow(coordinator, requestId, null),
    ]);
  },
};

function checkRename(view: CatalogView, request: RenameRequest): void {
  const { namespace, to, dropTarget } = request;
  checkUuid(view, request);
  if (typeof dropTarget !== "boolean") checkUuid(view, { namespace: to, uuid: dropTarget });
  const [source, target] = [requireCollection(view, namespace), view.get(COLLECTIONS, to)];
  const [isSeries, replacesSeries] = [source, target].map(
    (record) => record && kindOf(record.definition)?.type === "timeseries",
  );
  // As in MongoDB, only $out renames a time series or replaces one.
  if (!namespace.includes(".tmp.agg_out.")) {
    if (isSeries)
      throw new SherdError(Code.CommandNotSupportedOnView, `the time series ${namespace} cannot be renamed`);
    if (replacesSeries) throw new SherdError(Code.NamespaceExists, `${to} is a time series; drop it first`);
  }
  if (view.get(VIEWS, to) !== undefined) throw new SherdError(Code.NamespaceExists, `${to} is a view; drop it first`);
  if (view.get(COLLECTIONS, to) !== undefined && !dropTarget) {
    throw new SherdError(Code.NamespaceExists, `target namespace exists: ${to}; dropTarget: true replaces it`);
  }
}

export function renameCollection(coordinator: Coordinator, request: RenameRequest, deadline: number): Promise<void> {
  const state = { namespace: request.namespace, to: request.to, requestId: request.requestId };
  return once(coordinator, request, RENAME.claim(state), deadline, () => {
    checkRename(coordinator.view, request);
    return withDatabase(coordinator, { name: databaseOf(state.to) }, deadline, (_, changes) =>
      runJob(coordinator, RENAME, state, changes),
    );
  });
}
