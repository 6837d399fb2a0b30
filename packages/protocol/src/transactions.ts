/** Names a transaction. A client's session is combined with its user, as for retryable writes. */
export interface TransactionId {
  /** 16 bytes. */
  readonly session: Buffer;
  readonly txnNumber: bigint;
}
