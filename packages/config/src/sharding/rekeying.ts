// Re-keying: a live copy (live-copy.ts) of a whole collection under a new id, whose documents have other stored keys.
// It serves `reshardCollection`, `unshardCollection`, `refineCollectionShardKey`, `convertToCapped`, and `shardCollection`
// of a collection with data. The new id's chunks are in the catalog from the start, and no router uses them until the
// commit makes the collection's record name that id. The job holds the namespace, so no chunk or index changes meanwhile.
import { Doc, SherdError, toSherdError } from "@sherd/document";
import {
  type CatalogChange,
  type CatalogView,
  COLLECTIONS,
  type CollectionRecord,
  defineTable,
  deleteRow,
  FULL_RANGE,
  failureOf,
  NO_SIZE,
  putRow,
  RESHARDINGS,
  type RekeyCommand,
  type WriteFailure,
  type ZoneRange,
} from "@sherd/protocol";
import type { Coordinator } from "../coordinator/coordinator.ts";
import { type Job, type JobKind, runJob } from "../coordinator/jobs.ts";
import { announce } from "../definitions/announce.ts";
import { outcomeRow } from "../definitions/outcomes.ts";
import { checkDefinitionSize, ownersOf, requireCollection } from "../definitions/records.ts";
import { disposal, retireLater } from "../definitions/retirement.ts";
import { firstChunkRows } from "./chunks.ts";
import { eventRow } from "./events.ts";
import type { PlacedRange } from "./initial-chunks.ts";
import {
  type Checkpoint,
  type CopyingJob,
  type CopyPlan,
  type CopyProgress,
  type CopyStep,
  copyUntilFrozen,
  recipientsOf,
  release,
  takeOver,
  thaw,
  wishesOf,
} from "./live-copy.ts";
import { setZoneRanges } from "./zones.ts";

/** By collection id: chunks that are being written, and that no job has yet. */
const DRAFTS = defineTable<true>("draft");

/** The collection as it will be. */
interface Outcome {
  readonly record: CollectionRecord;
  /** None leaves its zone ranges as they are. */
  readonly zones?: readonly ZoneRange[] | undefined;
}

export interface RekeyOrder extends Outcome {
  readonly command: RekeyCommand;
  readonly chunks: readonly PlacedRange[];
  /** For change streams. */
  readonly event?: Doc | undefined;
  /** The job's end is recorded under it: a `WriteFailure`, or null. */
  readonly requestId?: string | undefined;
}

export interface RekeyState extends Pick<RekeyOrder, "command" | "event" | "requestId"> {
  readonly namespace: string;
  readonly fromId: number;
  readonly toId: number;
  /** The commit that leaves `copying` decides the job, for good. */
  readonly step: "copying" | "committed" | "aborted";
  /** These two only while it is copying. */
  readonly outcome?: Outcome | undefined;
  readonly checkpoint?: Checkpoint | undefined;
  readonly failure?: WriteFailure | undefined;
}

/** Gives why the collection has stayed as it was, if it has. The caller holds the namespace. */
export async function rekey(coordinator: Coordinator, order: RekeyOrder): Promise<WriteFailure | null> {
  const { view, clock } = coordinator;
  const { record, zones, chunks, command, event, requestId } = order;
  const { namespace, id: toId, shardKey: key } = record.definition;
  checkDefinitionSize(record.definition, zones, event);
  const fromId = requireCollection(view, namespace).definition.id;
  await coordinator.commitInParts([putRow(DRAFTS, String(toId), true), ...firstChunkRows(coordinator, toId, chunks)]);
  const report = { command, key, step: "recorded", copied: NO_SIZE, total: NO_SIZE, startedMs: clock.now() };
  const state = { namespace, fromId, toId, command, event, requestId, outcome: { record, zones } };
  return runJob(coordinator, REKEY, { ...state, step: "copying" }, [
    deleteRow(DRAFTS, String(toId)),
    putRow(RESHARDINGS, namespace, report),
  ]);
}

export function throwIfFailed(failure: WriteFailure | null): void {
  if (failure !== null) throw new SherdError(failure.code, failure.message);
}

/** Disposes of the chunks that an earlier coordinator was writing when it died. */
export function dropDrafts(coordinator: Coordinator): Promise<void> {
  const ids = [...coordinator.view.rows(DRAFTS).keys()];
  return coordinator.commitInParts(ids.flatMap((id) => [retireLater(Number(id), []), deleteRow(DRAFTS, id)]));
}

function planOf(view: CatalogView, { fromId, toId }: RekeyState): CopyPlan {
  const chunks = [...(view.routing(toId)?.chunks() ?? [])];
  return { fromId, toId, range: FULL_RANGE, donors: ownersOf(view, fromId).sort(), chunks };
}

export const REKEY: JobKind<RekeyState, WriteFailure | null> = {
  name: "reshardCollection",
  claim: ({ namespace }) => ({ exclusive: [namespace] }),
  run: (job, coordinator) => new Rekeyer(coordinator, job).run(),
};

class Rekeyer {
  readonly #coordinator: Coordinator;
  readonly #job: Job<RekeyState>;
  readonly #plan: CopyPlan;
  #step: CopyStep | undefined;
  #progress: CopyProgress | undefined;

  constructor(coordinator: Coordinator, job: Job<RekeyState>) {
    this.#coordinator = coordinator;
    this.#job = job;
    this.#plan = planOf(coordinator.view, job.state);
  }

  async run(): Promise<WriteFailure | null> {
    const [coordinator, job] = [this.#coordinator, this.#job];
    const { namespace, outcome, requestId } = job.state;
    if (outcome !== undefined) {
      await copyUntilFrozen(coordinator, this.#plan, this.#copying(outcome)).then(
        () => this.#commit(outcome),
        (error) => this.#abort(toSherdError(error)),
      );
    }
    const failure = job.state.failure ?? null;
    const rows = await (failure === null ? this.#switchOver() : this.#undo());
    if (requestId !== undefined) rows.push(outcomeRow(coordinator, requestId, failure));
    await job.finish([...rows, deleteRow(RESHARDINGS, namespace)]);
    wishesOf(coordinator).delete(job.id);
    return failure;
  }

  #copying({ record }: Outcome): CopyingJob {
    const job = this.#job;
    const from = requireCollection(this.#coordinator.view, job.state.namespace).definition;
    return {
      id: job.id,
      rekeying: { from, to: record.definition },
      maxAttempts: Number.POSITIVE_INFINITY,
      checkpoint: () => job.state.checkpoint,
      save: (checkpoint, step, progress) => job.save({ ...job.state, checkpoint }, this.#reportRows(step, progress)),
      reach: (step, progress) => this.#reach(step, progress),
    };
  }

  async #commit({ record, zones }: Outcome): Promise<void> {
    const coordinator = this.#coordinator;
    const { namespace, command } = this.#job.state;
    await this.#decide({ step: "committed" }, [
      putRow(COLLECTIONS, namespace, record),
      ...(zones ? setZoneRanges(coordinator.view, namespace, zones) : []),
      eventRow(coordinator, `${command}.end`, namespace, Doc.of({ shardKey: record.definition.shardKey })),
    ]);
  }

  async #abort({ code, message }: SherdError): Promise<void> {
    const { namespace, command } = this.#job.state;
    const failure = failureOf(new SherdError(code, `${namespace} stays as it was: ${message}`));
    await this.#decide({ step: "aborted", failure }, [
      eventRow(this.#coordinator, `${command}.aborted`, namespace, Doc.of({ errmsg: message })),
    ]);
  }

  async #decide(
    decision: { readonly step: "committed" | "aborted"; readonly failure?: WriteFailure },
    changes: readonly CatalogChange[],
  ): Promise<void> {
    const state = { ...this.#job.state, ...decision, outcome: undefined, checkpoint: undefined };
    await this.#job.save(state, [...changes, ...this.#reportRows(decision.step)]);
    await this.#reach(decision.step);
  }

  /** The event lies after every change under the old key, and before every change under the new. */
  async #switchOver(): Promise<CatalogChange[]> {
    const [coordinator, plan] = [this.#coordinator, this.#plan];
    const { id, state } = this.#job;
    const donorTime = await release(coordinator, plan);
    await this.#reach("released");
    const shards = [...new Set([...plan.donors, ...recipientsOf(plan)])];
    const announced = await announce(coordinator, id, shards, state.event ? [state.event] : []);
    await takeOver(coordinator, plan, donorTime);
    await this.#reach("settled");
    return [announced, ...disposal(coordinator.view, plan.fromId)];
  }

  /** The recipients are told later, so that an abort does not wait for one that is lost. */
  async #undo(): Promise<CatalogChange[]> {
    await thaw(this.#coordinator, this.#plan);
    return [retireLater(this.#plan.toId, recipientsOf(this.#plan))];
  }

  #reportRows(step: CopyStep, progress = this.#progress): CatalogChange[] {
    const { namespace } = this.#job.state;
    const report = this.#coordinator.view.get(RESHARDINGS, namespace);
    return report ? [putRow(RESHARDINGS, namespace, { ...report, ...progress, step })] : [];
  }

  async #reach(step: CopyStep, progress?: CopyProgress): Promise<void> {
    const coordinator = this.#coordinator;
    const { id, state } = this.#job;
    this.#progress = progress ?? this.#progress;
    if (step === this.#step) return;
    this.#step = step;
    const fields = { id, namespace: state.namespace, command: state.command, step, why: state.failure?.message };
    coordinator.log[step === "committed" || step === "aborted" ? "info" : "debug"](fields, "resharding step");
    await coordinator.failPoints.reach(`resharding.${step}`);
  }
}
