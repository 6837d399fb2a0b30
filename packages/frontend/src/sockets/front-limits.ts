/** Sockets on each of a router's two ports. */
export const MAX_CONNECTIONS = 10_000;
/** A connection with no command under way is closed after this; drivers open another. */
export const IDLE_TIMEOUT_MS = 60 * 60 * 1000;
/** The time for the rest of a message, once its first byte has come. */
export const HALF_SENT_TIMEOUT_MS = 60_000;
/** What all connections together may have sent of unfinished messages. Small ones may take the reserve on top. */
export const MAX_INTAKE_BYTES = 512 * 1024 * 1024;
export const SMALL_INTAKE_BYTES = 64 * 1024;
export const SMALL_INTAKE_RESERVE_BYTES = 64 * 1024 * 1024;
export const SWEEP_INTERVAL_MS = 1000;
/** Past any of these, a stream of commands is not read until replies have gone out. */
export const MAX_STREAM_COMMANDS = 256;
export const MAX_STREAM_REQUEST_BYTES = 16 * 1024 * 1024;
export const MAX_STREAM_REPLY_BYTES = 8 * 1024 * 1024;
/** A streamed response is broken off when its caller has taken nothing for this long. */
export const UNREAD_TIMEOUT_MS = 10 * 60 * 1000;
