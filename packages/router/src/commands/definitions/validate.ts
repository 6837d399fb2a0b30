import { Doc, field, integer } from "@sherd/document";
import { type CollectionDefinition, listedIndexes, VALIDATE_COLLECTION, type ValidationReport } from "@sherd/protocol";
import { freshCatalog, requireCollection } from "../../execution/catalog/catalog-reads.ts";
import { defineCommand } from "../../execution/operations/command.ts";
import { askShard, total } from "./sizes.ts";

function summarise(definition: CollectionDefinition, reports: readonly ValidationReport[]): Doc {
  const errors = reports.flatMap((report) => report.errors);
  const nonCompliant = total(reports, (report) => report.nonCompliant);
  const indexes = listedIndexes(definition);
  const entriesOf = (report: ValidationReport, id: number | undefined): number =>
    id === undefined ? report.documents : (report.indexes.find((index) => index.id === id)?.entries ?? 0);
  return Doc.of({
    ns: definition.namespace,
    valid: errors.length === 0,
    nrecords: integer(total(reports, ({ documents }) => documents)),
    nInvalidDocuments: integer(total(reports, ({ invalid }) => invalid)),
    nNonCompliantDocuments: integer(nonCompliant),
    nIndexes: indexes.length,
    keysPerIndex: Doc.fromEntries(
      indexes.map(({ name, id }) => [name, integer(total(reports, (report) => entriesOf(report, id)))]),
    ),
    warnings: nonCompliant > 0 ? [`${nonCompliant} documents do not pass the collection's validator`] : [],
    errors,
  });
}

const ALWAYS_FULL = field.flag.noEffect("the check is always the full one, and never blocks a write");

export const VALIDATE = defineCommand({
  name: "validate",
  access: "validate",
  fields: {
    full: ALWAYS_FULL,
    metadata: ALWAYS_FULL,
    background: ALWAYS_FULL,
    checkBSONConformance: ALWAYS_FULL,
    scandata: field.flag.noEffect("every document is read"),
    repair: field.flag.refused("validate with repair"),
  },
  async run(operation) {
    const { namespace } = operation;
    const { definition, routing } = requireCollection(await freshCatalog(operation), namespace);
    const shards = [...routing.placement.keys()].sort();
    const reports = await Promise.all(
      shards.map((shard) => askShard(operation, shard, VALIDATE_COLLECTION, definition.id)),
    );
    return summarise(definition, reports).with(
      "raw",
      Doc.fromEntries(shards.map((shard, i) => [shard, summarise(definition, [reports[i]])])),
    );
  },
});
