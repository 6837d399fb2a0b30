// Changes to the catalog and to definitions are committed by majorities. This waits for the members beyond those.
import type { SherdError } from "@sherd/document";
import { concernTimeout } from "@sherd/protocol";
import type { SetClient } from "@sherd/transport";
import { concernErrorOf, unsatisfiable } from "../options/write-concern.ts";
import type { Command } from "./command.ts";
import type { Operation } from "./operation.ts";

const POLL_MS = 50;
const ANSWER_TIMEOUT_MS = 500;

/** Whether `count` members, or all of a smaller set, apply what its primary has applied by now before `deadline`. */
async function catchesUp(operation: Operation, set: SetClient, count: number, deadline: number): Promise<boolean> {
  let goal: number | undefined;
  do {
    operation.budget.check();
    const statuses = [...(await set.askAll(operation.router.clock.now() + ANSWER_TIMEOUT_MS)).values()].flatMap(
      (each) => each ?? [],
    );
    const primary = statuses.sort((a, b) => b.term - a.term).find(({ state }) => state === "primary");
    if (primary !== undefined) {
      const index = goal ?? primary.appliedIndex;
      goal = index;
      const holding = statuses.filter(({ appliedIndex }) => appliedIndex >= index);
      if (holding.length >= Math.min(count, primary.members.length)) return true;
    }
    await operation.router.clock.sleep(POLL_MS);
  } while (operation.router.clock.now() < deadline);
  return false;
}

/** Waits for `count` members of each set, and tells whether they had the change by `deadline`. */
export async function confirmMembers(
  operation: Operation,
  sets: readonly SetClient[],
  count: number,
  deadline: number,
): Promise<boolean> {
  return (await Promise.all(sets.map((set) => catchesUp(operation, set, count, deadline)))).every(Boolean);
}

/** What keeps these sets from meeting the command's write concern, once they have had its time for it. */
export async function concernError(
  operation: Operation,
  allSets: () => readonly SetClient[],
): Promise<SherdError | undefined> {
  const { router, writeConcern } = operation;
  const { w, timeoutMs } = writeConcern;
  if (w === "majority" || w === 0 || w === 1) return undefined;
  const sets = allSets();
  const impossible = unsatisfiable(writeConcern, Math.max(...sets.map(({ members }) => members.length)));
  if (impossible !== undefined) return impossible;
  const deadline = timeoutMs > 0 ? router.clock.now() + timeoutMs : Number.POSITIVE_INFINITY;
  if (await confirmMembers(operation, sets, w as number, deadline)) return undefined;
  return concernTimeout(`a majority has the change, but ${w} members of every set did not confirm it in time`);
}

/** Makes a command that changes the catalog honour a numeric `w`, and has it audited. */
export function withWriteConcern(command: Command): Command {
  if (!command.takesWriteConcern) return command;
  return {
    ...command,
    audited: true,
    async run(operation) {
      const reply = await command.run(operation);
      const error = await concernError(operation, () => [operation.router.config, ...operation.router.shards.all()]);
      return error === undefined ? reply : reply.with("writeConcernError", concernErrorOf(error));
    },
  };
}
