import { Code, Doc, type FieldValues, field, SherdError, toNumber, toSherdError } from "@sherd/document";
import {
  ADD_SHARD,
  CHANGE_MEMBERS,
  CONFIG_SET,
  type MemberSettings,
  type MembershipChange,
  REACH_MEMBER,
  type Tags,
} from "@sherd/protocol";
import { isAddress } from "@sherd/transport";
import { askCoordinator } from "../../execution/operations/coordinator-calls.ts";
import type { Operation } from "../../execution/operations/operation.ts";
import { describeSeat } from "./set-status.ts";
import { askReport, type NamedSet, namedSet, setReport } from "./sets.ts";

const MAX_TAGS_BYTES = 4096;
const REACH_TIMEOUT_MS = 5000;
const CHANGE_TIMEOUT_MS = 30_000;

function invalid(message: string): SherdError {
  return new SherdError(Code.InvalidReplicaSetConfig, message);
}

export const MEMBER_SETTINGS = { priority: field.number, votes: field.integer, tags: field.document };
type Settings = Partial<FieldValues<typeof MEMBER_SETTINGS>>;

function parseSettings({ priority, votes, tags }: Settings): MemberSettings {
  if (votes !== undefined && votes !== 0 && votes !== 1) throw invalid("votes must be 0 or 1");
  if (tags?.values.some((value) => typeof value !== "string")) throw invalid("A tag's value must be a string");
  if (tags?.has("__proto__")) throw invalid("A tag cannot be named __proto__");
  if (tags && tags.sizeBytes > MAX_TAGS_BYTES) throw invalid(`A member's tags take at most ${MAX_TAGS_BYTES} bytes`);
  return {
    priority: priority === undefined ? undefined : toNumber(priority),
    tags: tags && (Object.fromEntries(tags.entries()) as Tags),
    learner: votes === undefined ? undefined : votes === 0,
  };
}

/** A slip in the address must not draw in a member of another set. */
async function checkNewcomer(operation: Operation, set: NamedSet, address: string): Promise<void> {
  const ours = await setReport(operation, set);
  if (!isAddress(ours.address)) {
    const remedy = "Run its folder with `sherd cluster`, whose --replicas adds members";
    throw invalid(`${set.name} has no port for other members, as under \`sherd start\`. ${remedy}`);
  }
  const theirs = await askReport(operation, address).catch((error) => {
    const reason = toSherdError(error).message;
    throw new SherdError(Code.NodeNotFound, `Start the member at ${address} before adding it (${reason})`);
  });
  if (theirs.address !== address) throw invalid(`The member at ${address} calls itself ${theirs.address}; add that`);
  if (theirs.set !== ours.set) throw invalid(`${address} was started for the set ${theirs.set}, not ${ours.set}`);
  if (theirs.setId !== null && theirs.setId !== ours.setId) {
    throw invalid(`${address} belongs to another set. Start it on an empty folder, with this set's members listed`);
  }
  // Each calls the other, so a member that is reached one way only would never catch up.
  for (const [from, to] of [
    [address, ours.address],
    [ours.address, address],
  ]) {
    const deadline = Math.min(operation.deadline, operation.router.clock.now() + REACH_TIMEOUT_MS);
    await operation.router.options.network.call(from, REACH_MEMBER, { address: to }, deadline).catch((error) => {
      throw new SherdError(Code.NodeNotFound, `${from} cannot reach ${to} (${toSherdError(error).message})`);
    });
  }
}

/** Changes the set, and then its record in the catalog. */
export async function changeMembers(
  operation: Operation<Settings & { set?: string }>,
  action: MembershipChange["action"],
  address: string,
): Promise<Doc> {
  const { args, command } = operation;
  if (!isAddress(address)) throw new SherdError(Code.BadValue, `${command.name} takes the member's host:port`);
  const change: MembershipChange =
    action === "remove" ? { action, address } : { action, address, ...parseSettings(args) };
  const set = await namedSet(operation);
  if (action === "add") await checkNewcomer(operation, set, address);
  if (action === "remove" && !(await setReport(operation, set)).seats.some((seat) => seat.address === address)) {
    throw new SherdError(Code.NodeNotFound, `${address} is not a member of ${set.name}`);
  }
  const deadline = Math.min(operation.deadline, operation.router.clock.now() + CHANGE_TIMEOUT_MS);
  const seats = await set.client.call(CHANGE_MEMBERS, change, { deadline, idempotent: true });
  if (set.name !== CONFIG_SET) {
    await askCoordinator(operation, ADD_SHARD, { name: set.name, addresses: seats.map((seat) => seat.address) });
  }
  return Doc.of({ set: set.name, members: seats.map(describeSeat) });
}
