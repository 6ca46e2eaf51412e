// Which UID a name has, or will have once it has logged in.
import { createHash } from 'node:crypto';
import type { LocalAccounts } from './local-accounts.js';

/** sshd keeps the answer to its lookup for LoginGraceTime, which is far less than this. */
const OFFER_MS = 15 * 60_000;
const MAX_OFFERS = 4096;

export interface UidRange {
  readonly first: number;
  readonly last: number;
}

/** Above the numbers that systemd keeps for itself, and below the subordinate ones of containers. */
export const DEFAULT_UIDS: UidRange = { first: 70_000, last: 99_999 };

export interface HostUser {
  readonly name: string;
  readonly uid: number;
  /** At the last login. Absent if that was refused. */
  readonly level?: number | undefined;
  /** The first login, in milliseconds since 1970. */
  readonly since: number;
}

/**
 * A lookup only offers a UID, in memory. The offer follows from the name, so it is the same after a restart, and on
 * another host, unless two names meet on one number.
 */
export class Uids {
  readonly #byName = new Map<string, HostUser>();
  readonly #byUid = new Map<number, HostUser>();
  /** Oldest first. */
  readonly #offers = new Map<string, { readonly uid: number; readonly at: number }>();
  readonly #offeredTo = new Map<number, string>();
  /** The latest spell in which offers were forgotten before their time. */
  #evictions = { first: 0, last: 0 };

  constructor(
    private readonly range: UidRange,
    stored: readonly HostUser[],
    private readonly save: (users: readonly HostUser[]) => void,
  ) {
    for (const user of stored) this.#remember(user);
    if (stored.length > 0) this.#noteEviction();
  }

  get stored(): ReadonlyMap<string, HostUser> {
    return this.#byName;
  }

  nameOf(uid: number): string | undefined {
    return this.#byUid.get(uid)?.name ?? this.#offeredTo.get(uid);
  }

  /** None if the range is used up, or a local account has since taken the number. */
  uidOf(name: string, local: LocalAccounts): number | undefined {
    const uid = this.#byName.get(name)?.uid ?? this.#offer(name, local);
    return uid === undefined || local.numbers.has(uid) ? undefined : uid;
  }

  /** For a real login. It throws, with a reason for the log, if the name cannot have a UID now. */
  keep(name: string, level: number | undefined, local: LocalAccounts): void {
    const [known, uid] = [this.#byName.get(name), this.uidOf(name, local)];
    if (uid === undefined)
      throw new Error(known ? `a local account has its UID, ${known.uid}` : 'hostUsers.uids has no UID left');
    if (known && known.level === level) return;
    if (!known && this.#mayHaveChanged(name, uid))
      throw new Error(`its UID may have changed since it was looked up; try again in ${OFFER_MS / 60_000} minutes`);
    const user = { name, uid, level, since: known?.since ?? Date.now() };
    this.save([...new Map(this.#byName).set(name, user).values()]);
    this.#withdraw(name);
    this.#remember(user);
  }

  /** If an offer was forgotten, sshd may still hold a number that another name has taken since. */
  #mayHaveChanged(name: string, uid: number): boolean {
    if (Date.now() - this.#evictions.last > OFFER_MS) return false;
    for (const candidate of this.#candidates(name)) {
      if (candidate === uid) break;
      if ((this.#byUid.get(candidate)?.since ?? 0) >= Math.max(this.#evictions.first, Date.now() - OFFER_MS))
        return true;
    }
    return false;
  }

  #offer(name: string, local: LocalAccounts): number | undefined {
    for (const [other, { at }] of this.#offers) {
      if (Date.now() - at < OFFER_MS) break;
      this.#withdraw(other);
    }
    const offered = this.#offers.get(name)?.uid;
    if (offered === undefined && this.#offers.size >= MAX_OFFERS) this.#evictOldestOffer();
    const uid = offered ?? this.#firstFree(name, local) ?? this.#evictOldestOffer();
    if (uid === undefined) return undefined;
    this.#withdraw(name);
    this.#offers.set(name, { uid, at: Date.now() });
    this.#offeredTo.set(uid, name);
    return uid;
  }

  #firstFree(name: string, { numbers, firstHumanUid }: LocalAccounts): number | undefined {
    for (const uid of this.#candidates(name)) {
      const isSystem = uid < firstHumanUid || (uid > 60_000 && uid <= 65_535);
      if (!isSystem && !numbers.has(uid) && this.nameOf(uid) === undefined) return uid;
    }
    return undefined;
  }

  *#candidates(name: string): Generator<number> {
    const { first, last } = this.range;
    const [size, start] = [last - first + 1, createHash('sha256').update(name).digest().readUInt32BE()];
    for (let step = 0; step < size; step++) yield first + ((start + step) % size);
  }

  #evictOldestOffer(): number | undefined {
    const [oldest] = this.#offers;
    if (!oldest) return undefined;
    this.#withdraw(oldest[0]);
    this.#noteEviction();
    return oldest[1].uid;
  }

  #noteEviction(): void {
    const [now, { first, last }] = [Date.now(), this.#evictions];
    this.#evictions = { first: now - last > OFFER_MS ? now : first, last: now };
  }

  #withdraw(name: string): void {
    this.#offeredTo.delete(this.#offers.get(name)?.uid ?? -1);
    this.#offers.delete(name);
  }

  #remember(user: HostUser): void {
    this.#byName.set(user.name, user);
    this.#byUid.set(user.uid, user);
  }
}
