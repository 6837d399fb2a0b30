const WORDS = 2 ** 21;

/**
 * A Bloom filter of a fixed 8 MiB. A key's four bits lie in one word, so it costs one fetch from memory. It errs for
 * about one key in 2,000 after a million, and one in 15 after ten million.
 */
export class KeyFilter {
  readonly #words = new Int32Array(WORDS);

  /** Adds a key, and gives false if it certainly had not been added before. */
  add(key: Buffer): boolean {
    let [hash, other] = [0x811c9dc5, 0];
    for (let i = 0; i < key.length; i++) {
      hash = Math.imul(hash ^ key[i], 0x01000193);
      other = Math.imul(other + key[i] + 1, 0x9e3779b1) ^ (other >>> 15);
    }
    const at = (hash ^ (hash >>> 16)) & (WORDS - 1);
    // A shift takes only the lowest five bits of its count.
    const bits = (1 << (other >>> 27)) | (1 << (other >>> 22)) | (1 << (other >>> 17)) | (1 << (other >>> 12));
    const wasThere = (this.#words[at] & bits) === bits;
    this.#words[at] |= bits;
    return wasThere;
  }
}
