import { Doc, describe, SherdError, type Value } from "@sherd/document";
import { compileExpression } from "../expressions/index.ts";
import type { MapStage, ParseContext } from "../pipeline/stage.ts";

const VERDICTS = Doc.of({ KEEP: "keep", PRUNE: "prune", DESCEND: "descend" });

export function parseRedact(spec: Value, { scope }: ParseContext): MapStage {
  // `$$CURRENT` follows the descent, while `$$ROOT` stays the whole document.
  const current = { name: "CURRENT", isConstant: false, value: undefined as Value | undefined };
  const { evaluate } = compileExpression(spec, scope.withConstants(VERDICTS).withVariables([current]));
  const redactValue = (value: Value, root: Doc): Value | undefined => {
    if (value instanceof Doc) return redact(value, root);
    if (!Array.isArray(value)) return value;
    return value.map((item) => redactValue(item, root)).filter((item) => item !== undefined);
  };
  const redact = (document: Doc, root: Doc): Doc | undefined => {
    current.value = document;
    const verdict = evaluate(root);
    if (verdict === "keep") return document;
    if (verdict === "prune") return undefined;
    if (verdict !== "descend") {
      throw new SherdError(17053, `$redact needs $$KEEP, $$PRUNE or $$DESCEND, but got ${describe(verdict)}`);
    }
    return Doc.fromEntries(document.entries().map(([name, value]) => [name, redactValue(value, root)]));
  };
  return {
    bson: Doc.of({ $redact: spec }),
    isIndependent: true,
    needs: () => undefined,
    map: (document) => redact(document, document),
  };
}
