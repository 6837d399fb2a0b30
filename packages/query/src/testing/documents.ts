import { Doc, formatJson, parseJson, SherdError } from "@sherd/document";

/** An encoded document from an object in Extended JSON. */
export const bson = (object) => parseJson(JSON.stringify(object)).detach();

/** The document as canonical Extended JSON, so that comparing texts compares types and the order of fields too. */
export const spelled = (document) => formatJson(document instanceof Doc ? document : bson(document), "canonical");

export const long = (whole) => ({ $numberLong: String(whole) });
export const double = (number) => ({ $numberDouble: String(number) });
export const decimal = (text) => ({ $numberDecimal: text });
export const regex = (pattern, options = "") => ({ $regularExpression: { pattern, options } });

/** The code of the error that `action` throws; undefined if it throws none. */
export function codeOf(action) {
  try {
    action();
  } catch (error) {
    if (error instanceof SherdError) return error.code;
    throw error;
  }
}
