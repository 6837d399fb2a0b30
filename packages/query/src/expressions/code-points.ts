/** Between positions in code points, which users give, and in UTF-16 units, which strings have. */

const SURROGATE = /[\ud800-\udfff]/;

export function unitsAt(text: string, at: number): number {
  return (text.codePointAt(at) ?? 0) > 0xffff ? 2 : 1;
}

export function countCodePoints(text: string): number {
  if (!SURROGATE.test(text)) return text.length;
  let count = 0;
  for (let at = 0; at < text.length; at += unitsAt(text, at)) count++;
  return count;
}

/** The position `count` code points after `from`, or the end of the text. */
export function skipCodePoints(text: string, from: number, count: number): number {
  let at = from;
  for (let left = count; left > 0 && at < text.length; left--) at += unitsAt(text, at);
  return at;
}
