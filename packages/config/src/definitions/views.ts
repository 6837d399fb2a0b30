import { Code, Doc, equals, SherdError } from "@sherd/document";
import {
  type CatalogChange,
  type CatalogView,
  COLLECTIONS,
  databaseOf,
  MAX_VIEW_DEPTH,
  type ModifyRequest,
  namespacesIn,
  putRow,
  VIEWS,
  type ViewRecord,
} from "@sherd/protocol";
import type { Coordinator } from "../coordinator/coordinator.ts";
import { commitAnnounced, definitionEvent } from "./announce.ts";
import { withDatabase } from "./databases.ts";
import { outcomeRow } from "./outcomes.ts";
import { checkDefinitionSize } from "./records.ts";

/** The views and collections that a view reads directly. */
function sourcesOf({ namespace, viewOn, reads }: ViewRecord): string[] {
  return [`${databaseOf(namespace)}.${viewOn}`, ...reads];
}

/** Fails unless the database's views, with `changed` among them, are free of cycles, shallow and agreed on collation. */
function checkGraph(catalog: CatalogView, changed: ViewRecord): void {
  const viewAt = (namespace: string): ViewRecord | undefined =>
    namespace === changed.namespace ? changed : catalog.get(VIEWS, namespace);
  /** 0 while a view's sources are being followed. */
  const depths = new Map<string, number>();
  const depthOf = (namespace: string): number => {
    const view = viewAt(namespace);
    if (view === undefined) return 0;
    const known = depths.get(namespace);
    if (known === 0) throw new SherdError(Code.GraphContainsCycle, `the view ${namespace} would read itself`);
    if (known !== undefined) return known;
    depths.set(namespace, 0);
    const depth = 1 + Math.max(...sourcesOf(view).map(depthOf));
    if (depth > MAX_VIEW_DEPTH)
      throw new SherdError(Code.ViewDepthLimitExceeded, `views can be nested ${MAX_VIEW_DEPTH} deep`);
    const other = sourcesOf(view)
      .map(viewAt)
      .find((source) => source && !equals(source.collation, view.collation));
    if (other)
      throw new SherdError(
        Code.OptionNotSupportedOnView,
        `the view ${namespace} must have the collation of ${other.namespace}, which it reads`,
      );
    depths.set(namespace, depth);
    return depth;
  };
  for (const namespace of [changed.namespace, ...namespacesIn(catalog, VIEWS, databaseOf(changed.namespace))])
    depthOf(namespace);
}

/** The caller holds the view's namespace. A second lock keeps two changes from closing a cycle between them. */
function storeView(
  coordinator: Coordinator,
  view: ViewRecord,
  changes: readonly CatalogChange[],
  deadline: number,
): Promise<void> {
  checkDefinitionSize(view);
  return coordinator.locks.hold({ exclusive: [`views of ${databaseOf(view.namespace)}`] }, deadline, () => {
    checkGraph(coordinator.view, view);
    const { namespace, viewOn, pipeline, collation } = view;
    const isNew = coordinator.view.get(VIEWS, namespace) === undefined;
    const operationDescription = Doc.of({ viewOn, pipeline: [...pipeline], collation });
    const event = definitionEvent(isNew ? "create" : "modify", view, {
      operationDescription,
      nsType: isNew ? "view" : undefined,
    });
    return commitAnnounced(coordinator, namespace, event, [...changes, putRow(VIEWS, namespace, view)]);
  });
}

function isSameView(a: ViewRecord, b: ViewRecord): boolean {
  return a.viewOn === b.viewOn && equals([...a.pipeline], [...b.pipeline]) && equals(a.collation, b.collation);
}

export function createView(coordinator: Coordinator, view: ViewRecord, deadline: number): Promise<void> {
  const { namespace } = view;
  return coordinator.locks.hold({ exclusive: [namespace] }, deadline, async () => {
    const known = coordinator.view.get(VIEWS, namespace);
    if (known !== undefined && isSameView(known, view)) return;
    if (known !== undefined || coordinator.view.get(COLLECTIONS, namespace) !== undefined) {
      throw new SherdError(
        Code.NamespaceExists,
        `${namespace} already exists, as ${known ? "another view" : "a collection"}`,
      );
    }
    await withDatabase(coordinator, { name: databaseOf(namespace) }, deadline, (_, changes) =>
      storeView(coordinator, view, changes, deadline),
    );
  });
}

export async function modifyView(
  coordinator: Coordinator,
  known: ViewRecord,
  request: ModifyRequest,
  deadline: number,
): Promise<Doc> {
  if ((request.index ?? request.keepsImages) !== undefined || !request.validation.isEmpty) {
    throw new SherdError(
      Code.InvalidOptions,
      `${known.namespace} is a view, which has no indexes, validator or changes`,
    );
  }
  const view = { ...known, ...request.stages, viewOn: request.viewOn ?? known.viewOn };
  await storeView(coordinator, view, [outcomeRow(coordinator, request.requestId, Doc.EMPTY)], deadline);
  return Doc.EMPTY;
}
