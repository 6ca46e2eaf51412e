import type { Applicant, ShellVerdict } from '../aaa/shell.js';
import type { Interior } from '../data/tree.js';
import type { User } from '../datastore/user.js';
import { authentication, bytes, entries, entry, text, texts } from '../model/navigate.js';
import { normalizeUser } from '../tacacs/text.js';
import type { PasswordVerifier } from './crypt.js';

/** Who asks to log in, and by which way. */
export type Claim = Pick<User, 'name' | 'sourceHost' | 'via'>;

export interface LoginParts {
  running(): Interior;
  askServers(who: Applicant, password: string): Promise<ShellVerdict>;
  readonly verifier: PasswordVerifier;
  /** Why TACACS+ gave no login, where the password was not the cause. */
  onRefusal(claim: Claim, reason: string): void;
}

/** What YANG strings cannot hold, and what could forge a line in a log. */
const UNFIT_IN_NAME = /[\p{Cc}\p{Cs}\p{Noncharacter_Code_Point}]/u;
const MAX_NAME_LENGTH = 255;

/** Decides the agent's own logins, by the running configuration. No login is ever the recovery session. */
export class Logins {
  constructor(private readonly parts: LoginParts) {}

  /** Tries each method of `user-authentication-order` until one succeeds (RFC 7317, 3.5). */
  async password({ name, sourceHost, via }: Claim, password: string): Promise<User | undefined> {
    const claim = { name, sourceHost, via };
    if (!isFit(name) || password === '') return undefined;
    for (const method of texts(authentication(this.parts.running()), 'user-authentication-order')) {
      if (method === 'ietf-system:local-users' && (await this.#isLocalPassword(name, password))) return claim;
      const externalGroups =
        method === 'ietf-system-tacacs-plus:tacacs-plus' ? await this.#askServers(claim, password) : undefined;
      // The server vouched for the name as it was sent. Under another spelling the user would escape NACM's groups.
      if (externalGroups) return { ...claim, name: normalizeUser(name), externalGroups };
    }
    return undefined;
  }

  /** Whether the key is one of the user's. The caller checks that the peer holds it. */
  publicKey({ name, sourceHost, via }: Claim, blob: Buffer): User | undefined {
    const keys = isFit(name)
      ? entries(entry(authentication(this.parts.running()), 'user', name), 'authorized-key')
      : [];
    return keys.some((key) => bytes(key, 'key-data').equals(blob)) ? { name, sourceHost, via } : undefined;
  }

  async #isLocalPassword(name: string, password: string): Promise<boolean> {
    const hash = (): string | undefined => text(entry(authentication(this.parts.running()), 'user', name), 'password');
    const checked = hash();
    // The password may have been changed while it was being checked.
    return (await this.parts.verifier.verify(password, checked)) && hash() === checked;
  }

  /** The NACM groups of a user whom the servers let in. */
  async #askServers(claim: Claim, password: string): Promise<string[] | undefined> {
    const who = { user: claim.name, port: claim.via, remoteAddress: claim.sourceHost };
    const { status, level, reason } = await this.parts.askServers(who, password);
    if (reason !== undefined) this.parts.onRefusal(claim, reason);
    if (status !== 'pass') return undefined;
    return level === undefined ? [] : [`priv-lvl-${level}`];
  }
}

function isFit(name: string): boolean {
  return name !== '' && name.length <= MAX_NAME_LENGTH && !UNFIT_IN_NAME.test(name);
}
