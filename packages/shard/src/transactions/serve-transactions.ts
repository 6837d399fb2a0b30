import {
  COMMIT_TRANSACTION,
  COMPLETE_TRANSACTION,
  DECIDE_TRANSACTION,
  FINISH_TRANSACTION,
  JOIN_TRANSACTION,
  KEEP_TRANSACTIONS,
  KEEP_TRANSACTIONS_MS,
  LATEST_TIME,
  LEAVE_TRANSACTION,
  LOCK_VITALS,
  PREPARE_TRANSACTION,
  RESOLVE_TRANSACTION,
  SETTLE_TRANSACTIONS,
  VALIDATE_READS,
} from "@sherd/protocol";
import type { Shard } from "../member/shard.ts";
import { Past } from "../snapshots/past.ts";
import { Commits } from "./commits.ts";
import { Participants } from "./participants.ts";

const DECISION_SWEEP_MS = 60_000;

/** Has a shard member take part in transactions. Reads and writes reach their state through what this gives. */
export function serveTransactions(shard: Shard): Participants {
  const { network, replica, clock } = shard;
  const open = new Participants(shard, new Past(shard));
  const commits = new Commits(shard, open);
  shard.oldestPrepare = () => commits.oldestBound;

  /** A primary that has been deposed without knowing it would miss the latest writes. */
  const whenConfirmed = <Reply>(deadline: number, answer: () => Reply): Reply | Promise<Reply> => {
    shard.staging.check();
    return replica.voterCount > 1 ? replica.readIndex(deadline).then(answer) : answer();
  };
  network.serve(LATEST_TIME, (_, deadline) => whenConfirmed(deadline, () => replica.appliedTime));
  network.serve(JOIN_TRANSACTION, (request, deadline) => {
    const arrivedMs = clock.monotonicMs();
    return whenConfirmed(deadline, () => {
      const { incarnation } = open.join(request, request.ageMs + clock.monotonicMs() - arrivedMs);
      return { incarnation, address: network.address, latestTime: replica.appliedTime };
    });
  });
  network.serve(VALIDATE_READS, (request, deadline) => commits.validate(request, deadline));
  network.serve(COMMIT_TRANSACTION, (request, deadline) => commits.commit(request, deadline));
  network.serve(PREPARE_TRANSACTION, (request) => commits.prepare(request));
  network.serve(DECIDE_TRANSACTION, (decision, deadline) => commits.decide(decision, deadline));
  network.serve(RESOLVE_TRANSACTION, (id, deadline) => commits.resolve(id, deadline));
  network.serve(FINISH_TRANSACTION, (request, deadline) => commits.finish(request, request.commitTime, deadline));
  network.serve(COMPLETE_TRANSACTION, (id) => commits.decisions.complete(id));
  network.serve(LEAVE_TRANSACTION, (request) => {
    const participant = open.find(request);
    if (participant?.incarnation === request.incarnation) open.abort(participant);
  });
  network.serve(KEEP_TRANSACTIONS, (ids) => {
    for (const id of ids) open.keep(id);
  });
  network.serve(LOCK_VITALS, () => ({
    lockWaits: shard.locks.waitCount,
    preparedTransactions: [...open.past.prepared.all()].length,
  }));
  network.serve(SETTLE_TRANSACTIONS, async () => {
    shard.staging.check();
    return (await commits.decisions.sweep(true)) + commits.preparedCount;
  });

  shard.whilePrimary(async (signal) => {
    commits.takeOver();
    const stopSweeping = clock.every(KEEP_TRANSACTIONS_MS, () => {
      open.sweep();
      commits.resolveDoubts();
    });
    signal.addEventListener("abort", () => {
      stopSweeping();
      open.abortAll();
    });
    for (;;) {
      await clock.sleep(DECISION_SWEEP_MS, signal);
      await commits.decisions.sweep(false);
    }
  });
  return open;
}
