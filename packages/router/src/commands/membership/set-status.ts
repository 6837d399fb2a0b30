import { BsonDate, Doc, Double, integer, toSherdError } from "@sherd/document";
import { type ReplicaReport, type Seat, toTimestamp } from "@sherd/protocol";
import type { Operation } from "../../execution/operations/operation.ts";
import { askReport, askTrouble, namedSet, setReport } from "./sets.ts";

/** MongoDB's numbers and names, which monitoring tools know. */
const STATES = {
  primary: { state: 1, stateStr: "PRIMARY" },
  secondary: { state: 2, stateStr: "SECONDARY" },
  recovering: { state: 3, stateStr: "RECOVERING" },
  down: { state: 8, stateStr: "DOWN" },
};

export function describeSeat({ address, priority, tags, learner, voterId }: Seat): Doc {
  return Doc.of({
    name: address,
    priority: Number.isInteger(priority) ? priority : new Double(priority),
    tags: Doc.fromEntries(Object.entries(tags)),
    votes: learner ? 0 : 1,
    voting: voterId !== null,
  });
}

function describeProgress(report: ReplicaReport): Doc {
  return Doc.of({
    health: 1,
    ...STATES[report.state],
    term: integer(report.term),
    optime: toTimestamp(report.appliedTime),
    appliedIndex: integer(report.appliedIndex),
    lastIndex: integer(report.lastIndex),
    stalenessMs: integer(Math.round(report.stalenessMs)),
  });
}

/** The members as the primary knows them, each with what it says of itself. */
export async function replSetGetStatus(operation: Operation): Promise<Doc> {
  const set = await namedSet(operation);
  const { term, seats } = await setReport(operation, set, true);
  const members = seats.map(async (seat) => {
    const trouble = askTrouble(operation, seat.address);
    const progress = await askReport(operation, seat.address).then(describeProgress, (error) =>
      Doc.of({ health: 0, ...STATES.down, lastHeartbeatMessage: toSherdError(error).message }),
    );
    return Doc.fromEntries([...describeSeat(seat).entries(), ...progress.entries()]).with("infoMessage", await trouble);
  });
  return Doc.of({
    set: set.name,
    date: BsonDate.of(operation.router.clock.now()),
    term: integer(term),
    members: await Promise.all(members),
  });
}
