import { compareKeys, type Doc } from "@sherd/document";
import { isCollectionScan } from "./explain-plan.ts";
import { inputsOf, type Plan, type ScanPlan } from "./plan.ts";

function scansIn(plan: Plan): ScanPlan[] {
  return plan.kind === "scan" ? [plan] : inputsOf(plan).flatMap(scansIn);
}

/** Gives the values of the key at which a plan first meets a document. A plan that scans no index has none. */
export function keyReaderOf(plan: Plan): (document: Doc) => Doc | undefined {
  const scans = scansIn(plan).filter((scan) => !isCollectionScan(scan));
  return (document) => {
    for (const { index, intervals, reverse } of scans) {
      const keys = index.keys(document);
      // The intervals of the clustered index may go on into the `_id`.
      const key = (reverse ? keys.reverse() : keys).find(
        (each) =>
          index.clustered ||
          intervals.some(({ start, end }) => compareKeys(start, each) <= 0 && compareKeys(each, end) < 0),
      );
      if (key !== undefined) return index.keyValues(document, key);
    }
    return undefined;
  };
}
