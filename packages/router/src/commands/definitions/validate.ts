import { Doc, integer, notSupported } from "@sherd/document";
import { type CollectionDefinition, listedIndexes, VALIDATE_COLLECTION, type ValidationReport } from "@sherd/protocol";
import { freshCatalog, requireCollection } from "../../execution/catalog/catalog-reads.ts";
import type { Command } from "../../execution/operations/command.ts";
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

export const VALIDATE: Command = {
  name: "validate",
  access: "administer",
  fields: ["full", "background", "checkBSONConformance", "repair"],
  async run(operation) {
    const { args, namespace } = operation;
    // The check is always the full one, and never blocks a write.
    for (const name of ["full", "background", "checkBSONConformance"]) args.flag(name);
    if (args.flag("repair")) throw notSupported("validate with repair");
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
};
