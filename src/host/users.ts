// The users that the host has only because a TACACS+ server authorizes them.
import type { ShellVerdict } from '../aaa/shell.js';
import { isFreeName, localAccounts } from './local-accounts.js';
import type { ShellCache } from './shell-cache.js';
import type { UidRange, Uids } from './uids.js';

export interface HostUserSettings {
  /** By privilege level. */
  readonly groups?: Readonly<Record<string, readonly string[]>>;
  readonly uids?: UidRange;
  readonly home?: string;
  readonly shell?: string;
}

export interface Account {
  readonly name: string;
  /** Also the number of the user's own group. */
  readonly uid: number;
  readonly home: string;
  readonly shell: string;
  readonly groups: readonly string[];
}

export class HostUsers {
  constructor(
    private readonly settings: HostUserSettings,
    private readonly uids: Uids,
    readonly shells: ShellCache,
    private readonly isLocalOnly: (name: string) => boolean,
  ) {}

  async named(name: string): Promise<Account | undefined> {
    if (!this.#mayHave(name)) return undefined;
    const { level } = (await this.shells.lookUp(name)) ?? this.uids.stored.get(name) ?? {};
    return level === undefined ? undefined : this.#account(name, level);
  }

  /** No server is asked, and a user who is gone is still named as the owner of files. */
  numbered(uid: number): Account | undefined {
    const name = this.uids.nameOf(uid);
    return name !== undefined && this.#mayHave(name)
      ? this.#account(name, this.uids.stored.get(name)?.level)
      : undefined;
  }

  /** Those who have logged in, and were not refused the last time. */
  all(): Account[] {
    return [...this.uids.stored.values()].flatMap(({ uid, level }) =>
      level === undefined ? [] : (this.numbered(uid) ?? []),
    );
  }

  /** A name that is here only by a server's word gets in only by a server's word, even with an SSH key. */
  admit(name: string, verdict: ShellVerdict): ShellVerdict {
    if (!this.#mayHave(name)) return verdict;
    this.shells.learn(name, verdict);
    if (verdict.status === 'no-answer') return { ...verdict, status: 'fail' };
    if (verdict.status === 'pass' && verdict.level === undefined)
      return { status: 'fail', reason: 'no server does authorization' };
    try {
      if (verdict.status === 'pass' || this.uids.stored.has(name)) this.uids.keep(name, verdict.level, localAccounts());
      return verdict;
    } catch (error) {
      return { status: 'fail', reason: (error as Error).message };
    }
  }

  #mayHave(name: string): boolean {
    return isFreeName(name, localAccounts()) && !this.isLocalOnly(name);
  }

  #account(name: string, level: number | undefined): Account | undefined {
    const { groups = {}, home = '/home', shell = '/bin/bash' } = this.settings;
    const uid = this.uids.uidOf(name, localAccounts());
    if (uid === undefined) return undefined;
    return { name, uid, home: `${home.replace(/\/$/, '')}/${name}`, shell, groups: groups[String(level)] ?? [] };
  }
}
