export * from "./bson-type.ts";
export * from "./bytes.ts";
export * from "./compare.ts";
export * from "./decimal.ts";
export * from "./doc.ts";
export * from "./elements.ts";
export * from "./errors.ts";
export { compareNumbers } from "./exact-number.ts";
export * from "./fields.ts";
export * from "./hash.ts";
export * from "./json-format.ts";
export * from "./json-parse.ts";
export { unwrap } from "./json-wrappers.ts";
export {
  afterPrefix,
  compareKeys,
  encodeKey,
  HIGHEST_KEY,
  identityOf,
  type Key,
  KeyWriter,
  LOWEST_KEY,
  type StringKey,
} from "./key.ts";
export * from "./key-reader.ts";
export * from "./limits.ts";
export * from "./read.ts";
export * from "./scalars.ts";
export * from "./validate.ts";
export * from "./value.ts";
export { BsonWriter, joinDocuments } from "./write.ts";
