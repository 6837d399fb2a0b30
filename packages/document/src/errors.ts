import type { Doc } from "./doc.ts";

/** MongoDB's error codes, which drivers act on. A code without a name here is shown as `Location<code>`. */
export enum Code {
  InternalError = 1,
  BadValue = 2,
  GraphContainsCycle = 5,
  HostUnreachable = 6,
  HostNotFound = 7,
  FailedToParse = 9,
  UserNotFound = 11,
  Unauthorized = 13,
  TypeMismatch = 14,
  Overflow = 15,
  InvalidLength = 16,
  ProtocolError = 17,
  AuthenticationFailed = 18,
  IllegalOperation = 20,
  InvalidBSON = 22,
  AlreadyInitialized = 23,
  LockTimeout = 24,
  NamespaceNotFound = 26,
  IndexNotFound = 27,
  PathNotViable = 28,
  RoleNotFound = 31,
  ConflictingUpdateOperators = 40,
  CursorNotFound = 43,
  NoMatchingDocument = 47,
  NamespaceExists = 48,
  InvalidRoleModification = 49,
  MaxTimeMSExpired = 50,
  DollarPrefixedFieldName = 52,
  InvalidIdField = 53,
  NotSingleValueField = 54,
  EmptyFieldName = 56,
  CommandNotFound = 59,
  ShardKeyNotFound = 61,
  WriteConcernTimeout = 64,
  ImmutableField = 66,
  CannotCreateIndex = 67,
  ShardNotFound = 70,
  InvalidOptions = 72,
  InvalidNamespace = 73,
  NodeNotFound = 74,
  NoReplicationEnabled = 76,
  UnknownReplWriteConcern = 79,
  IndexOptionsConflict = 85,
  IndexKeySpecsConflict = 86,
  CannotSplit = 87,
  NetworkTimeout = 89,
  ShutdownInProgress = 91,
  InvalidReplicaSetConfig = 93,
  OperationFailed = 96,
  UnsatisfiableWriteConcern = 100,
  WriteConflict = 112,
  CommandNotSupported = 115,
  ConflictingOperationInProgress = 117,
  NamespaceNotSharded = 118,
  DocumentValidationFailure = 121,
  CommandFailed = 125,
  FailedToSatisfyReadPreference = 133,
  ReadConcernMajorityNotAvailableYet = 134,
  ExceededMemoryLimit = 146,
  StaleEpoch = 150,
  IncompatibleCollationVersion = 161,
  ZoneStillInUse = 163,
  ViewDepthLimitExceeded = 165,
  CommandNotSupportedOnView = 166,
  OptionNotSupportedOnView = 167,
  InvalidPipelineOperator = 168,
  CannotIndexParallelArrays = 171,
  QueryPlanKilled = 175,
  ZoneNotFound = 177,
  RangeOverlapConflict = 178,
  AmbiguousIndexKeyPattern = 181,
  PrimarySteppedDown = 189,
  InvalidIndexSpecificationOption = 197,
  InvalidUUID = 207,
  QueryFeatureNotAllowed = 224,
  IncompleteTransactionHistory = 217,
  TransactionTooOld = 225,
  MaxSubPipelineDepthExceeded = 232,
  CursorKilled = 237,
  SnapshotTooOld = 239,
  ConversionFailure = 241,
  SnapshotUnavailable = 246,
  NoSuchTransaction = 251,
  TransactionCommitted = 256,
  TransactionTooLarge = 257,
  InvalidResumeToken = 260,
  TooManyLogicalSessions = 261,
  ExceededTimeLimit = 262,
  FailPointSetFailed = 266,
  PreparedTransactionInProgress = 267,
  MigrationConflict = 272,
  OperationNotSupportedInTransaction = 263,
  IndexBuildAborted = 276,
  UnsatisfiableCommitQuorum = 278,
  ChangeStreamFatalError = 280,
  WouldChangeOwningShard = 283,
  ChangeStreamHistoryLost = 286,
  QueryExceededMemoryLimitNoDiskUseAllowed = 292,
  CursorInUse = 293,
  DataCorruptionDetected = 301,
  APIVersionError = 322,
  APIStrictError = 323,
  MechanismUnavailable = 334,
  NoSuchReshardCollection = 339,
  ReshardCollectionCommitted = 340,
  ReshardCollectionAborted = 341,
  UnsupportedOpQueryCommand = 352,
  CannotConvertIndexToUnique = 359,
  CollectionUUIDMismatch = 361,
  TemporarilyUnavailable = 365,
  CannotDropShardKeyIndex = 366,
  IngressRequestRateLimitExceeded = 462,
  SocketException = 9001,
  NotWritablePrimary = 10107,
  BSONObjectTooLarge = 10334,
  DuplicateKey = 11000,
  InterruptedAtShutdown = 11600,
  Interrupted = 11601,
  InterruptedDueToReplStateChange = 11602,
  MergeStageNoMatchingDocument = 13113,
  DatabaseDifferCase = 13297,
  StaleConfig = 13388,
  NotPrimaryNoSecondaryOk = 13435,
  NotPrimaryOrSecondary = 13436,
  OutOfDiskSpace = 14031,
  IDLDuplicateField = 40413,
  IDLFailedToParse = 40414,
  IDLUnknownField = 40415,
}

export function codeName(code: number): string {
  return Code[code] ?? `Location${code}`;
}

/** An error that a user can cause or must hear of. `details` are further fields of the reply, such as `errInfo`. */
export class SherdError extends Error {
  readonly code: number;
  readonly details: Doc | undefined;

  constructor(code: Code | number, message: string, details?: Doc) {
    super(message);
    this.name = "SherdError";
    this.code = code;
    this.details = details;
  }
}

export function hasCode(error: unknown, ...codes: number[]): error is SherdError {
  return error instanceof SherdError && codes.includes(error.code);
}

export function toSherdError(error: unknown): SherdError {
  if (error instanceof SherdError) return error;
  return new SherdError(Code.InternalError, error instanceof Error ? error.message : String(error));
}

export function operationKilled(): SherdError {
  return new SherdError(Code.Interrupted, "operation was interrupted: it was killed");
}

export function timeLimitExpired(): SherdError {
  return new SherdError(Code.MaxTimeMSExpired, "operation exceeded time limit");
}

export function notSupported(feature: string): SherdError {
  return new SherdError(Code.CommandNotSupported, `${feature} is not supported by Sherd`);
}
