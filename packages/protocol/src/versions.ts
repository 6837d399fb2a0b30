/** The protocol versions that a node can work with. */
export interface ProtocolVersions {
  readonly oldest: number;
  readonly newest: number;
}

/**
 * Raise `newest` in a release that adds a message or a kind of log entry. Leave `oldest` at the release before, so that
 * a cluster can be upgraded a node at a time. Version 1 had no handshake, and no later one works with it.
 */
export const PROTOCOL_VERSIONS: ProtocolVersions = { oldest: 2, newest: 2 };
