// The fail points with which users test their handling of errors. They are set by `configureFailPoint`, on one router.
import { Code, Doc, type FieldValues, field, SherdError } from "@sherd/document";
import type { Connection } from "../access/connection.ts";

const FAULT_FIELDS = {
  failCommands: field.arrayOf(field.string),
  appName: field.string,
  namespace: field.string,
  blockConnection: field.flag,
  blockTimeMS: field.count(0),
  closeConnection: field.flag,
  errorCode: field.integer,
  errorExtraInfo: field.document,
  errorLabels: field.arrayOf(field.string),
  writeConcernError: field.document,
  failInternalCommands: field.flag.noEffect("nodes send each other no commands"),
};
export const FAULT = field.nested(FAULT_FIELDS);
export type Fault = Partial<FieldValues<typeof FAULT_FIELDS>>;

/** A fail point lets `skip` matching commands pass, and then strikes `times`. */
export interface Mode {
  readonly skip: number;
  readonly times: number;
}

function appNameOf(connection: Connection, body: Doc): unknown {
  const client = connection.client ?? body.get("client");
  const application = client instanceof Doc ? client.get("application") : undefined;
  return application instanceof Doc ? application.get("name") : undefined;
}

export class TestFault {
  readonly name: string;
  /** How often it has struck since the router started. */
  count = 0;
  #skip = 0;
  #times = 0;
  #fault: Fault = {};

  constructor(name: string) {
    this.name = name;
  }

  get isOn(): boolean {
    return this.#times > 0;
  }

  set({ skip, times }: Mode, fault: Fault): void {
    [this.#skip, this.#times, this.#fault] = [skip, times, fault];
  }

  /** What is to happen to this command, if the fail point strikes. */
  strike(connection: Connection, body: Doc, takesWriteConcern = false): Fault | undefined {
    if (!this.isOn) return undefined;
    const { failCommands, appName, namespace, writeConcernError, errorCode, closeConnection, blockConnection } =
      this.#fault;
    const name = body.names[0]?.toLowerCase();
    if (name === "configurefailpoint" || failCommands?.some((each) => each.toLowerCase() === name) === false)
      return undefined;
    if (appName !== undefined && appName !== appNameOf(connection, body)) return undefined;
    if (
      namespace !== undefined &&
      namespace !== `${body.get("$db")}.${name === "getmore" ? body.get("collection") : body.values[0]}`
    )
      return undefined;
    if (writeConcernError && !takesWriteConcern && errorCode === undefined && !closeConnection && !blockConnection)
      return undefined;
    if (this.#skip-- > 0) return undefined;
    this.#times--;
    this.count++;
    return this.#fault;
  }

  /** The error that a fault asks for, if any. It closes the connection first if the fault says so. */
  errorOf(
    { closeConnection, errorCode, errorExtraInfo, errorLabels }: Fault,
    connection: Connection,
  ): SherdError | undefined {
    if (closeConnection) connection.hangUp();
    else if (errorCode === undefined) return undefined;
    const details = (errorExtraInfo ?? Doc.EMPTY).with("errorLabels", errorLabels);
    return new InjectedError(
      errorCode ?? Code.SocketException,
      `Failing command via '${this.name}' failpoint`,
      details,
    );
  }
}

/** Reaches the client with the very code that was asked for. */
export class InjectedError extends SherdError {}
