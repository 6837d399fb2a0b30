import { Doc, type Value } from "@sherd/document";
import { ACCUMULATORS } from "../accumulators/table.ts";
import { derivative, integral } from "./calculus.ts";
import { lastObservation, linearFill } from "./gaps.ts";
import { denseRank, documentNumber, rank, shift } from "./ranks.ts";
import { accumulatingFunction } from "./sliding.ts";
import { covariance, exponentialMovingAverage, minMaxScaler } from "./statistics.ts";
import { badWindow, type WindowCall, type WindowFunction, type WindowParser } from "./window-function.ts";

const WINDOW_OPERATORS = new Map<string, WindowParser>([
  ["$covariancePop", covariance(false)],
  ["$covarianceSamp", covariance(true)],
  ["$denseRank", denseRank],
  ["$derivative", derivative],
  ["$documentNumber", documentNumber],
  ["$expMovingAvg", exponentialMovingAverage],
  ["$integral", integral],
  ["$linearFill", linearFill],
  ["$locf", lastObservation],
  ["$minMaxScaler", minMaxScaler],
  ["$rank", rank],
  ["$shift", shift],
]);
for (const [name, parse] of ACCUMULATORS) {
  if (name === "$mergeObjects") continue;
  WINDOW_OPERATORS.set(name, (call) => accumulatingFunction(call, parse(call.argument, call.scope, name)));
}

const NUMBERING: readonly (WindowParser | undefined)[] = [rank, denseRank, documentNumber];

export const WINDOW_OPERATOR_NAMES: readonly string[] = [...WINDOW_OPERATORS.keys()].sort();

export function parseWindowFunction(
  path: string,
  spec: Value,
  setting: Pick<WindowCall, "sort" | "hasSortBy" | "scope">,
): WindowFunction {
  const [name, ...others] = spec instanceof Doc ? spec.with("window", undefined).names : [];
  if (!(spec instanceof Doc) || name === undefined)
    throw badWindow(`the output '${path}' needs a window operator, such as {$sum: 1}`);
  const parse = WINDOW_OPERATORS.get(name);
  if (parse === undefined) throw badWindow(`there is no window operator named '${name}'`);
  if (others.length > 0) {
    const code = NUMBERING.includes(parse) ? 5371601 : undefined;
    throw badWindow(`the output '${path}' can have one operator and a 'window', but also has '${others[0]}'`, code);
  }
  return parse({ name, argument: spec.get(name) as Value, window: spec.get("window"), ...setting });
}
