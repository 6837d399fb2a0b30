// Times one call on each server. The servers take turns, and in each round they make the same numbered calls.
import { inspect, isDeepStrictEqual } from "node:util";
import { measure } from "@sherd/tools/bench";
import { startCpuClock } from "../process-usage.ts";
import type { Server } from "./deployments.ts";
import type { Call, Target } from "./suite.ts";

export interface Lane {
  readonly server: Pick<Server, "pids">;
  readonly target: Target;
}

export interface Round {
  /** The round's time over its calls. */
  readonly msPerCall: number;
  readonly p99Ms: number;
  /** Of all the server's processes. */
  readonly cpuMsPerCall: number;
}

export interface Pace {
  readonly rounds: number;
  /** About how long a round takes on the slower server. */
  readonly seconds: number;
  /** About how long each call runs on the slower server before it is timed, if that is longer than two rounds. */
  readonly warmUpSeconds?: number;
  /** The number of calls in a round, in place of `seconds`. */
  readonly repeat: number | undefined;
}

const LEAST_WARM_UP_ROUNDS = 2;

async function runRound({ server, target }: Lane, call: Call, first: number, calls: number) {
  const answers: unknown[] = [];
  let next = 0;
  const one = async (): Promise<void> => {
    const at = next++;
    if (at < calls) answers[at] = await call.run(target, first + at);
  };
  const cpuMs = startCpuClock(server.pids);
  const { perSecond, p99Ms } = await measure(one, call.inFlight ?? 1, { calls });
  return { answers, round: { msPerCall: 1000 / perSecond, p99Ms, cpuMsPerCall: cpuMs() / calls } };
}

export function checkSame(what: string, [own, peer]: readonly unknown[]): void {
  if (peer === undefined || isDeepStrictEqual(own, peer)) return;
  const [ours, theirs] = [own, peer].map((answer) => inspect(answer, { depth: 4, maxArrayLength: 5 }));
  throw new Error(`The answers differ in ${what}.\nSherd: ${ours}\nMongoDB: ${theirs}`);
}

const sorted = (answer: unknown): string[] => (answer as unknown[]).map((each) => JSON.stringify(each)).sort();

/** Gives each lane's rounds. */
export async function race(name: string, call: Call, lanes: readonly Lane[], pace: Pace): Promise<Round[][]> {
  const warmUpRounds = Math.max(LEAST_WARM_UP_ROUNDS, (pace.warmUpSeconds ?? 0) / pace.seconds);
  const available = call.mostCalls?.(lanes[0].target.size) ?? Number.POSITIVE_INFINITY;
  const mostCalls = Math.max(1, Math.floor(available / (pace.rounds + warmUpRounds + 1)));
  let made = 0;

  async function everyLane(calls: number, isReversed: boolean): Promise<Round[]> {
    const results = [];
    for (const lane of isReversed ? lanes.toReversed() : lanes) results.push(await runRound(lane, call, made, calls));
    if (isReversed) results.reverse();
    for (let at = 0; at < calls; at++) {
      const answers = results.map(({ answers }) => (call.inAnyOrder ? sorted(answers[at]) : answers[at]));
      checkSame(`call ${made + at} of ${name}`, answers);
    }
    made += calls;
    return results.map(({ round }) => round);
  }

  // The warm-up also finds how many calls fill a round.
  let calls = Math.min(mostCalls, pace.repeat ?? call.inFlight ?? 1);
  for (let roundsDone = 0; roundsDone < warmUpRounds && made <= warmUpRounds * mostCalls; ) {
    const slowestMs = Math.max(...(await everyLane(calls, false)).map(({ msPerCall }) => msPerCall));
    const filling = pace.repeat ?? (pace.seconds * 1000) / slowestMs;
    roundsDone += calls / filling;
    calls = Math.min(mostCalls, Math.ceil(filling));
  }
  const rounds: Round[][] = [];
  for (let round = 0; round < pace.rounds; round++) rounds.push(await everyLane(calls, round % 2 === 1));
  return lanes.map((_, lane) => rounds.map((round) => round[lane]));
}
