import { RESERVATION_MS } from "@sherd/protocol";

/** For all reservations together. */
const MAX_RESERVED_BYTES = 64 * 1024 * 1024;
const NAME_OVERHEAD_BYTES = 64;

/** The document keys and unique keys that one session is about to insert. */
export interface Reservation {
  readonly owner: string;
  readonly names: string[];
  readonly onRelease: (() => void)[];
  readonly timer: NodeJS.Timeout;
  isReleased: boolean;
}

/** Stops a change before any of it is staged. Its statement runs again once the reservation is released. */
export class KeyReserved extends Error {
  readonly reservation: Reservation;

  constructor(reservation: Reservation) {
    super("a key is reserved for an ordered batch");
    this.reservation = reservation;
  }
}

/** Keeps a check of inserts true until they are made. It is only in memory, and each part ends by itself. */
export class Reservations {
  readonly #byOwner = new Map<string, Reservation>();
  readonly #byName = new Map<string, Reservation>();
  #bytes = 0;

  get isEmpty(): boolean {
    return this.#byOwner.size === 0;
  }

  of(session: Buffer): Reservation | undefined {
    return this.isEmpty ? undefined : this.#byOwner.get(session.toString("latin1"));
  }

  /** Starts an empty one, in place of the session's last. */
  open(session: Buffer): Reservation {
    this.release(this.of(session));
    const timer = setTimeout(() => this.release(reservation), RESERVATION_MS).unref();
    const owner = session.toString("latin1");
    const reservation: Reservation = { owner, names: [], onRelease: [], timer, isReleased: false };
    this.#byOwner.set(owner, reservation);
    return reservation;
  }

  /** False if any reservation has the name, this one too, or if there is no room. */
  add(reservation: Reservation, name: string): boolean {
    if (reservation.isReleased || this.#bytes >= MAX_RESERVED_BYTES || this.#byName.has(name)) return false;
    this.#byName.set(name, reservation);
    this.#bytes += name.length + NAME_OVERHEAD_BYTES;
    reservation.names.push(name);
    return true;
  }

  /** Throws `KeyReserved` if the name is in a reservation other than `own`. */
  check(name: string, own: Reservation | undefined): void {
    const holder = this.#byName.get(name);
    if (holder !== undefined && holder !== own) throw new KeyReserved(holder);
  }

  release(reservation: Reservation | undefined): void {
    if (reservation === undefined || reservation.isReleased) return;
    reservation.isReleased = true;
    clearTimeout(reservation.timer);
    this.#byOwner.delete(reservation.owner);
    for (const name of reservation.names) {
      this.#byName.delete(name);
      this.#bytes -= name.length + NAME_OVERHEAD_BYTES;
    }
    for (const listener of reservation.onRelease) listener();
  }
}
