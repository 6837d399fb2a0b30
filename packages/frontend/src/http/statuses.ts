import { Code, type Doc, SherdError } from "@sherd/document";

/** A refusal whose HTTP status says more than its code does. */
export class HttpError extends SherdError {
  readonly status: number;

  constructor(status: number, code: number, message: string, details?: Doc) {
    super(code, message, details);
    this.status = status;
  }
}

const CODES_BY_STATUS: Readonly<Record<number, readonly Code[]>> = {
  401: [Code.AuthenticationFailed],
  403: [Code.Unauthorized],
  404: [
    Code.NamespaceNotFound,
    Code.IndexNotFound,
    Code.CursorNotFound,
    Code.NoMatchingDocument,
    Code.ShardNotFound,
    Code.ZoneNotFound,
    Code.UserNotFound,
  ],
  409: [
    Code.DuplicateKey,
    Code.NamespaceExists,
    Code.IndexOptionsConflict,
    Code.IndexKeySpecsConflict,
    Code.ConflictingOperationInProgress,
    Code.RangeOverlapConflict,
    Code.WriteConflict,
    Code.CursorInUse,
  ],
  413: [Code.BSONObjectTooLarge],
  429: [Code.IngressRequestRateLimitExceeded, Code.TooManyLogicalSessions],
  500: [Code.InternalError, Code.DataCorruptionDetected, Code.OutOfDiskSpace],
  503: [
    Code.HostUnreachable,
    Code.SocketException,
    Code.FailedToSatisfyReadPreference,
    Code.NotWritablePrimary,
    Code.PrimarySteppedDown,
    Code.InterruptedDueToReplStateChange,
    Code.InterruptedAtShutdown,
    Code.ShutdownInProgress,
    Code.TemporarilyUnavailable,
  ],
  504: [Code.MaxTimeMSExpired, Code.ExceededTimeLimit, Code.NetworkTimeout, Code.WriteConcernTimeout],
};

const STATUSES = new Map<number, number>(
  Object.entries(CODES_BY_STATUS).flatMap(([status, codes]) => codes.map((code) => [code, Number(status)])),
);

/** Every other code names a fault in the request. */
export function statusOf(error: SherdError): number {
  return error instanceof HttpError ? error.status : (STATUSES.get(error.code) ?? 400);
}
