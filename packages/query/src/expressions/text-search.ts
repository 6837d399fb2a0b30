/** Finds literal text in time linear in the input, which V8's own search promises only for short patterns. */

const LONGEST_NATIVE_PATTERN = 250;

/** The position of the first match from `from` on, or -1. */
type Search = (text: string, from: number) => number;

/** Knuth, Morris and Pratt: after a mismatch, the longest border of what has matched still matches. */
function linearSearch(sought: string): Search {
  const borders = new Int32Array(sought.length);
  const advance = (matchedBefore: number, unit: number): number => {
    let matched = matchedBefore;
    while (matched > 0 && sought.charCodeAt(matched) !== unit) matched = borders[matched - 1];
    return sought.charCodeAt(matched) === unit ? matched + 1 : 0;
  };
  for (let at = 1; at < sought.length; at++) borders[at] = advance(borders[at - 1], sought.charCodeAt(at));
  return (text, from) => {
    for (let at = from, matched = 0; at < text.length; at++) {
      matched = advance(matched, text.charCodeAt(at));
      if (matched === sought.length) return at + 1 - matched;
    }
    return -1;
  };
}

export function searchFor(sought: string): Search {
  return sought.length > LONGEST_NATIVE_PATTERN ? linearSearch(sought) : (text, from) => text.indexOf(sought, from);
}

/** The first `most` pieces between the occurrences of a separator that is not empty. */
export function splitText(text: string, separator: string, most: number): string[] {
  if (separator.length <= LONGEST_NATIVE_PATTERN) return text.split(separator, most);
  const search = linearSearch(separator);
  const pieces: string[] = [];
  for (let start = 0; start <= text.length && pieces.length < most; ) {
    const found = search(text, start);
    const end = found < 0 ? text.length : found;
    pieces.push(text.slice(start, end));
    start = end + separator.length;
  }
  return pieces;
}
