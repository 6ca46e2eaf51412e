import type { Applicant, ShellVerdict } from '../aaa/shell.js';
import { foldName } from '../aaa/shell.js';
import type { Interior } from '../data/tree.js';
import type { User } from '../datastore/user.js';
import { authentication, bytes, entries, entry, option, type Place, text, texts } from '../model/navigate.js';
import { normalizeUser } from '../tacacs/text.js';
import type { PasswordVerifier } from './crypt.js';
import { groupOfLevel } from './level-groups.js';
import { localOnlyNames } from './policy.js';

/** Who asks to log in, and by which way. */
export type Claim = Pick<User, 'name' | 'sourceHost' | 'via'>;

export interface LoginParts {
  running(): Interior;
  askServers(who: Applicant, password: string): Promise<ShellVerdict>;
  authorizeShell(who: Applicant): Promise<ShellVerdict>;
  readonly verifier: PasswordVerifier;
  /** Why TACACS+ gave no login, where the password was not the cause. */
  onRefusal(claim: Claim, reason: string): void;
}

/** What YANG strings cannot hold, and what could forge a line in a log. */
const UNFIT_IN_NAME = /[\p{Cc}\p{Cs}\p{Noncharacter_Code_Point}]/u;
const MAX_NAME_LENGTH = 255;
const [LOCAL_USERS, TACACS_PLUS] = ['ietf-system:local-users', 'ietf-system-tacacs-plus:tacacs-plus'];

/** Decides the agent's own logins, by the running configuration. No login is ever the recovery session. */
export class Logins {
  constructor(private readonly parts: LoginParts) {}

  /** Tries each method of `user-authentication-order` until one succeeds (RFC 7317, 3.5). */
  async password({ name, sourceHost, via }: Claim, password: string): Promise<User | undefined> {
    const claim = { name, sourceHost, via };
    if (!isFit(name) || password === '') return undefined;
    const order = texts(this.#authentication, 'user-authentication-order');
    const isFallback = option(this.parts.running(), 'local-password') === 'when-no-answer' && this.#isForServers(name);
    for (const method of isFallback ? [TACACS_PLUS, ...order.filter((other) => other !== TACACS_PLUS)] : order) {
      if (method === LOCAL_USERS) {
        const hash = this.#hashOf(name);
        const isStillValid = (): boolean => this.#hashOf(name) === hash && this.#isListed(LOCAL_USERS);
        // The password may have been changed while it was being checked.
        if ((await this.parts.verifier.verify(password, hash, sourceHost)) && isStillValid())
          return { ...claim, isStillValid };
      } else if (this.#isForServers(name)) {
        const { status, groups } = this.#judge(claim, await this.parts.askServers(applicantOf(claim), password));
        const isStillValid = (): boolean => this.#isForServers(name);
        // The server vouched for the name as it was sent. Under another spelling the user would escape NACM's groups.
        if (status === 'pass' && isStillValid())
          return { ...claim, name: normalizeUser(name), externalGroups: groups, isStillValid };
        if (status !== 'no-answer' && isFallback) return undefined;
      }
    }
    return undefined;
  }

  /** Whether the key is one of the user's. The caller checks that the peer holds it. */
  publicKey({ name, sourceHost, via }: Claim, blob: Buffer): User | undefined {
    const isStillValid = (): boolean =>
      entries(this.#user(name), 'authorized-key').some((key) => bytes(key, 'key-data').equals(blob));
    return isFit(name) && isStillValid() ? { name, sourceHost, via, isStillValid } : undefined;
  }

  /** The user of an old connection who wants one more session, with the rights that they would get now. */
  async renew(user: User): Promise<User | undefined> {
    const verdict = user.externalGroups && this.#judge(user, await this.parts.authorizeShell(applicantOf(user)));
    if ((verdict && verdict.status !== 'pass') || !user.isStillValid?.()) return undefined;
    return { ...user, externalGroups: verdict?.groups };
  }

  /** The local users whose names the servers are asked about too. */
  exposedNames(): string[] {
    const local = new Set(localOnlyNames(this.parts.running()));
    const users = this.#isListed(TACACS_PLUS) ? entries(this.#authentication, 'user') : [];
    return users.map((user) => text(user, 'name') ?? '').filter((name) => !local.has(foldName(name)));
  }

  get #authentication(): Place | undefined {
    return authentication(this.parts.running());
  }

  #user(name: string): Place | undefined {
    return entry(this.#authentication, 'user', name);
  }

  #hashOf(name: string): string | undefined {
    return text(this.#user(name), 'password');
  }

  #isListed(method: string): boolean {
    return texts(this.#authentication, 'user-authentication-order').includes(method);
  }

  #isForServers(name: string): boolean {
    return this.#isListed(TACACS_PLUS) && !localOnlyNames(this.parts.running()).includes(foldName(name));
  }

  #judge(claim: Claim, { status, level, reason }: ShellVerdict): { status: ShellVerdict['status']; groups: string[] } {
    if (reason !== undefined) this.parts.onRefusal(claim, reason);
    return { status, groups: level === undefined ? [] : [groupOfLevel(level)] };
  }
}

function applicantOf({ name, via, sourceHost }: Claim): Applicant {
  return { user: name, port: via, remoteAddress: sourceHost };
}

export function isFit(name: string): boolean {
  return name !== '' && name.length <= MAX_NAME_LENGTH && !UNFIT_IN_NAME.test(name);
}
