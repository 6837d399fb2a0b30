// Why a member is not a full part of its set. The answer goes to the log, to `replSetGetStatus` and to the readiness probe.
import { toSherdError } from "@sherd/document";
import {
  type Logger,
  MEMBER_TROUBLE,
  type Network,
  REPLICA_REPORT,
  type ReplicaReport,
  type Seat,
} from "@sherd/protocol";
import { votersOf } from "./core/membership.ts";
import type { Driver } from "./driver.ts";

const ASK_TIMEOUT_MS = 800;
/** A member that was up to date this recently has caught up. */
const FRESH_MS = 2000;
const CHECK_INTERVAL_MS = 4000;
const WARNING_INTERVAL_MS = 60_000;

/** A member's report, or why there is none. */
type Answer = ReplicaReport | string;

function ask(network: Network, driver: Driver, address: string): Promise<Answer> {
  const deadline = driver.options.environment.clock.now() + ASK_TIMEOUT_MS;
  return network.call(address, REPLICA_REPORT, null, deadline).catch((error) => toSherdError(error).message);
}

function isUpToDate({ applier, freshAt, hasJoined, options, raft }: Driver): boolean {
  const isFresh = options.environment.clock.now() - freshAt < FRESH_MS;
  // A member that was restarted a moment ago is fresh by its own last entry.
  const hasHeard = (raft.follower?.leaderCommitIndex ?? 0) > 0;
  return hasJoined && !applier.restoring && isFresh && hasHeard;
}

async function troubleOfFollower(network: Network, driver: Driver, leader: string): Promise<string | null> {
  const answer = await ask(network, driver, leader);
  if (typeof answer === "string") return `it has heard from the primary, but cannot reach it: ${answer}`;
  if (driver.isFetchingSnapshot) return `it is copying the data from ${leader}`;
  const { index, membership } = driver.applier.position;
  if (!isUpToDate(driver)) return `it is catching up, and has applied ${index} of ${answer.appliedIndex} entries`;
  const isOurs = (seat: Seat): boolean =>
    seat.voterId === driver.log.folderId || (seat.learner && seat.address === network.address);
  if (membership?.seats.some(isOurs) && answer.seats.some(isOurs)) return null;
  return answer.seats.some(({ address }) => address === network.address)
    ? "it has no vote yet"
    : "it was removed from its set";
}

/** What keeps a voter, or a founder, from giving its vote. */
function obstacleOf({ address, voterId }: Seat, answer: Answer): string | undefined {
  if (typeof answer === "string") return answer;
  if (voterId === null) return answer.setId === null ? undefined : `${address} belongs to a set already`;
  return answer.folderId === voterId ? undefined : `${address} has lost its data`;
}

async function troubleWithoutPrimary(network: Network, driver: Driver): Promise<string> {
  const { membership } = driver.raft.state;
  const electors = membership ? votersOf(membership) : driver.options.founders;
  if (electors.length === 0) return "it waits to be added to its set with addMember";
  const others = electors.filter(
    ({ address, voterId }) => address !== network.address && voterId !== driver.log.folderId,
  );
  const answers = await Promise.all(others.map(({ address }) => ask(network, driver, address)));
  const primary = answers.find((answer) => typeof answer !== "string" && answer.state === "primary");
  if (typeof primary === "object") {
    return primary.seats.some(({ address }) => address === network.address)
      ? `the primary ${primary.address} has not reached this member at ${network.address}`
      : `the primary ${primary.address} does not count it among the members; add it with addMember`;
  }
  const obstacles = others.flatMap((seat, at) => obstacleOf(seat, answers[at]) ?? []);
  if (obstacles.length === 0) return "its set is electing a primary";
  if (!membership) return `it has no data, and a new set needs all its founders: ${obstacles.join("; ")}`;
  return `its set has no primary: ${obstacles.join("; ")}. If a majority's disks are lost, see sherd recover`;
}

async function troubleOf(network: Network, driver: Driver): Promise<string | null> {
  const { stoppedBy, primary, raft } = driver;
  if (stoppedBy) return stoppedBy.message;
  if (primary) return null;
  if (raft.leader) return "it leads its set, and takes no writes until a majority follows it or another takes over";
  return raft.follower
    ? troubleOfFollower(network, driver, raft.follower.leader)
    : troubleWithoutPrimary(network, driver);
}

/** Answers `MEMBER_TROUBLE`, and warns of trouble that lasts, until the member stops. */
export function watchForTrouble(network: Network, driver: Driver, log: Logger): void {
  const { clock } = driver.options.environment;
  let wasTroubled = false;
  let warnAt = 0;
  network.serve(MEMBER_TROUBLE, () => troubleOf(network, driver));
  const stop = clock.every(CHECK_INTERVAL_MS, async () => {
    if (driver.stoppedBy) return stop();
    const reason = isUpToDate(driver) ? null : await troubleOf(network, driver);
    if (reason === null) warnAt = 0;
    else if (wasTroubled && clock.now() >= warnAt) {
      log.warn({ reason }, "this member is not in step with its set");
      warnAt = clock.now() + WARNING_INTERVAL_MS;
    }
    wasTroubled = reason !== null;
  });
}
