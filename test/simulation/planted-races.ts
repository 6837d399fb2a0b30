import { type PlantedBug, replace } from "@sherd/runtime/testing/run-seeds.ts";
import { Replica } from "../../packages/replication/src/replica.ts";
import { NoteWriter } from "../../packages/shard/src/history/notes.ts";
import { LockTable } from "../../packages/shard/src/staging/lock-table.ts";
import { Commits } from "../../packages/shard/src/transactions/commits.ts";

/** Runs a method of `Commits` with some method of another class replaced. */
function during(
  name: "prepare" | "takeOver",
  target: object,
  member: string,
  value: () => unknown,
  after = (result, _request) => result,
) {
  const original = Commits.prototype[name];
  return replace(Commits.prototype, name, {
    value(this: Commits, request) {
      const restore = replace(target, member, { value });
      try {
        return after(original.call(this, request), request);
      } finally {
        restore();
      }
    },
  });
}

/** Races in committing that the simulator must catch. */
export const PLANTED_RACES: Record<string, PlantedBug> = {
  /** The commit time is taken from when the writes were staged, so a reader can pass it without seeing the prepare. */
  "commit-time-before-the-prepare": () =>
    during(
      "prepare",
      Replica.prototype,
      "nextTime",
      () => 0,
      (prepared, { time }) => prepared.then(() => time + 1),
    ),
  "log-order-for-commit-order": () => {
    const { beginTransaction } = NoteWriter.prototype;
    function value(this: NoteWriter, id) {
      beginTransaction.call(this, id, 0);
    }
    return replace(NoteWriter.prototype, "beginTransaction", { value });
  },
  /** The recovery shard says that a transaction has aborted, and only then sees to it. */
  "abort-reported-before-it-is-durable": () => {
    const { resolve } = Commits.prototype;
    async function value(this: Commits, id, deadline) {
      setTimeout(
        () =>
          Promise.resolve()
            .then(() => resolve.call(this, id, deadline))
            .catch(() => undefined),
        40,
      );
      return { ...this.decisions.find(id), time: 0 };
    }
    return replace(Commits.prototype, "resolve", { value });
  },
  "serve-before-the-locks-are-rebuilt": () => during("takeOver", LockTable.prototype, "lockKey", () => true),
  "freeze-after-a-prepare": () => during("prepare", LockTable.prototype, "pin", () => undefined),
};
