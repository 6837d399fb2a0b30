// A busy session's id is copied, made a string and hashed only once.
const SESSION_BYTES = 16;
const SLOTS = 4096;

interface Recent {
  readonly id: Buffer;
  readonly name: string;
}

const recent: (Recent | undefined)[] = new Array(SLOTS).fill(undefined);

function sessionAt(bytes: Buffer, at: number): Recent {
  const slot = (bytes[at + SESSION_BYTES - 2] * 256 + bytes[at + SESSION_BYTES - 1]) % SLOTS;
  const known = recent[slot];
  if (known !== undefined) {
    const { id } = known;
    let same = id === bytes ? SESSION_BYTES : 0;
    while (same < SESSION_BYTES && id[same] === bytes[at + same]) same++;
    if (same === SESSION_BYTES) return known;
  }
  const id = Buffer.alloc(SESSION_BYTES);
  for (let i = 0; i < SESSION_BYTES; i++) id[i] = bytes[at + i];
  recent[slot] = { id, name: bytes.toString("latin1", at, at + SESSION_BYTES) };
  return recent[slot];
}

/** A session id as Latin-1, for use in a `Map`. */
export function sessionName(id: Buffer): string {
  return sessionAt(id, 0).name;
}

/** The session id at an offset, in a buffer that callers share and must not change. */
export function sessionIdAt(bytes: Buffer, at: number): Buffer {
  return sessionAt(bytes, at).id;
}
