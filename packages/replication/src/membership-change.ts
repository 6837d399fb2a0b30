import { Code, SherdError } from "@sherd/document";
import type { MemberSettings, Membership, MembershipChange, Seat } from "@sherd/protocol";
import type { Leader } from "./core/leader.ts";
import { votersOf, withSeat } from "./core/membership.ts";

const MAX_MEMBERS = 15;
const MAX_VOTERS = 7;
const MAX_PRIORITY = 1000;

function invalid(message: string): SherdError {
  return new SherdError(Code.InvalidReplicaSetConfig, message);
}

export function newSeat(address: string, { priority, tags = {}, learner = false }: MemberSettings): Seat {
  return { address, priority: priority ?? (learner ? 0 : 1), tags, learner, voterId: null };
}

export function checkSeats(seats: readonly Seat[]): void {
  if (seats.length > MAX_MEMBERS) throw invalid(`A set has at most ${MAX_MEMBERS} members`);
  if (seats.filter((seat) => !seat.learner).length > MAX_VOTERS) {
    throw invalid(`A set has at most ${MAX_VOTERS} voting members; add further ones with votes: 0`);
  }
  if (new Set(seats.map((seat) => seat.address)).size < seats.length) throw invalid("A member is listed twice");
  for (const { address, priority, learner } of seats) {
    if (!(priority >= 0 && priority <= MAX_PRIORITY)) {
      throw invalid(`The priority of ${address} must be between 0 and ${MAX_PRIORITY}`);
    }
    if (learner && priority > 0) throw invalid(`${address} does not vote, so its priority must be 0`);
  }
  if (!seats.some((seat) => seat.priority > 0)) throw invalid("A set needs a member with a priority above 0");
}

function applyChange(membership: Membership, change: MembershipChange): Membership {
  const { seats } = membership;
  const old = seats.find((seat) => seat.address === change.address);
  if (change.action === "remove") return { ...membership, seats: seats.filter((seat) => seat !== old) };
  if (!old) {
    if (change.action === "add") return { ...membership, seats: [...seats, newSeat(change.address, change)] };
    throw new SherdError(Code.NodeNotFound, `${change.address} is not a member of this set`);
  }
  const learner = change.learner ?? old.learner;
  return withSeat(membership, {
    ...old,
    priority: change.priority ?? (learner ? 0 : old.priority),
    tags: change.tags ?? old.tags,
    learner,
    voterId: learner ? null : old.voterId,
  });
}

/**
 * The membership after a change, which may be repeated to the same end. A new member starts with no vote: the leader
 * gives it one when it has caught up. Throws if the change is invalid or would leave the set unable to commit.
 */
export function planChange(leader: Leader, change: MembershipChange): Membership {
  const membership = applyChange(leader.membership, change);
  checkSeats(membership.seats);
  const voters = votersOf(membership);
  const answering = voters.filter((seat) => leader.isResponsive(seat));
  if (2 * answering.length <= voters.length || !answering.some((seat) => seat.priority > 0)) {
    throw invalid("After this change the members that answer now could not elect a primary; bring the others up first");
  }
  return membership;
}
