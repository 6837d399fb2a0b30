export const MAX_DOCUMENT_BYTES = 16 * 1024 * 1024;
/** One request or reply, with all its documents. */
export const MAX_MESSAGE_BYTES = 48_000_000;
/** Levels of documents and arrays in a value, the outermost counted, and so also the parts of a path. */
export const MAX_VALUE_DEPTH = 200;
/** A command is one more level around its values. */
export const MAX_MESSAGE_DEPTH = MAX_VALUE_DEPTH + 1;
/** Levels in a stored document; lower, so that a reply has room to wrap it. */
export const MAX_STORED_DEPTH = 180;
/** Levels in what a node makes of those, such as the values of `let`, and sends to another. */
export const MAX_ENCODED_DEPTH = 1000;
export const MAX_WRITE_BATCH = 100_000;
