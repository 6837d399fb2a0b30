import {
  CHANGE_MEMBERS,
  MEMBER_STATUS,
  type MemberStatus,
  type Network,
  PEER_MESSAGE,
  REACH_MEMBER,
  READ_HASH,
  REPLICA_REPORT,
  START_HASH,
  STEP_DOWN,
} from "@sherd/protocol";
import type { Replica } from "./replica.ts";

/** Leaves a refusal time to arrive before the caller gives up. */
const REPLY_MARGIN_MS = 200;

function memberStatus(replica: Replica): MemberStatus {
  const { address, set, state, term, appliedIndex, appliedTime, stalenessMs, seats, setId, formerIds } =
    replica.report();
  const members = seats.map(({ address, priority, tags }) => ({ address, priority, tags }));
  const self = members.find((member) => member.address === address) ?? { address, priority: 0, tags: {} };
  const identity = { set, setId: setId ?? undefined, formerIds, pid: process.pid };
  return { ...self, ...identity, state, term, appliedIndex, appliedTime, stalenessMs, members };
}

/** What every member answers, whichever role its set has. */
export function serveMember(network: Network, replica: Replica): void {
  network.serve(PEER_MESSAGE, (envelope) => replica.receive(envelope));
  network.serve(MEMBER_STATUS, () => memberStatus(replica));
  network.serve(REPLICA_REPORT, () => replica.report());
  network.serve(REACH_MEMBER, async ({ address }, deadline) => {
    await network.call(address, MEMBER_STATUS, null, deadline - REPLY_MARGIN_MS);
    return null;
  });
  network.serve(CHANGE_MEMBERS, (change, deadline) => replica.changeMembership(change, deadline - REPLY_MARGIN_MS));
  network.serve(STEP_DOWN, async ({ abstainMs }, deadline) => {
    await replica.stepDown(abstainMs, deadline - REPLY_MARGIN_MS);
    return null;
  });
  network.serve(START_HASH, () => replica.requestHashes());
  network.serve(READ_HASH, ({ index }, deadline) => replica.hashAt(index, deadline - REPLY_MARGIN_MS));
}
