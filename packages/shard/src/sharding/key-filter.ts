const BITS = 2 ** 26;
const PROBES = 3;

/** A Bloom filter of a fixed 8 MiB. It errs for about one key in 10,000 after a million, and one in 20 after ten million. */
export class KeyFilter {
  readonly #bits = new Uint8Array(BITS / 8);

  /** Adds a key, and gives false if it certainly had not been added before. */
  add(key: Buffer): boolean {
    let [hash, step] = [0x811c9dc5, 0];
    for (let i = 0; i < key.length; i++) {
      hash = Math.imul(hash ^ key[i], 0x01000193);
      step = Math.imul(step + key[i] + 1, 0x9e3779b1) ^ (step >>> 15);
    }
    let wasThere = true;
    for (let probe = 0; probe < PROBES; probe++, hash = (hash + step) | 0) {
      const at = (hash ^ (hash >>> 16)) & (BITS - 1);
      wasThere &&= (this.#bits[at >>> 3] & (1 << (at & 7))) !== 0;
      this.#bits[at >>> 3] |= 1 << (at & 7);
    }
    return wasThere;
  }
}
