import { Doc } from "@sherd/document";
import { isModification, type Parsed } from "./statements.ts";

/** Neighbouring statements on one collection. They start where those before end. */
export interface Stretch {
  readonly namespace: string;
  readonly end: number;
}

function mayInsert(statement: Parsed): boolean {
  return statement instanceof Doc || (isModification(statement) && statement.upsert === true);
}

/** A command's statements, and the collections that they are for. */
export class Script {
  readonly statements: readonly Parsed[];
  readonly stretches: readonly Stretch[];
  #insertedInto: Set<string> | undefined;

  constructor(statements: readonly Parsed[], stretches: readonly Stretch[]) {
    this.statements = statements;
    this.stretches = stretches;
  }

  mayInsertInto(namespace: string): boolean {
    this.#insertedInto ??= new Set(
      this.stretches
        .filter(({ end }, i, all) => this.statements.slice(all[i - 1]?.end, end).some(mayInsert))
        .map((stretch) => stretch.namespace),
    );
    return this.#insertedInto.has(namespace);
  }
}
