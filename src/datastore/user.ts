import { quote } from '../text/wording.js';

/** Who a session acts for. */
export interface User {
  readonly name: string;
  /** Groups that the login supplied (RFC 8341, 3.3.4.5). */
  readonly externalGroups?: readonly string[] | undefined;
  /** The recovery session, to which no access control applies (RFC 8341, 3.3.3). */
  readonly recovery?: boolean | undefined;
  /** What it commits to running is also saved to startup, if there is one (RFC 8040, 1.4). */
  readonly savesToStartup?: boolean | undefined;
  /** Whether the credential that the user logged in with would still let them in. */
  readonly isStillValid?: (() => boolean) | undefined;
  readonly byCertificate?: boolean | undefined;
  readonly sourceHost?: string | undefined;
  /** The way in, such as `netconf`, for the history and the audit log. */
  readonly via: string;
}

/** A user in a session. The id is 0 for a session that lasts one request, and for the agent itself. */
export interface Actor {
  readonly id: number;
  readonly user: User;
}

/** The agent acting by itself, as when it rolls back. */
export const AGENT: Actor = { id: 0, user: { name: 'tacacs-agent', recovery: true, via: 'agent' } };

/** How the history names an actor. */
export function authorOf({ user }: Actor): { user: string; via: string } {
  return { user: user.name, via: user.via };
}

/** Who is charged for time and memory. The recovery user shares no account with a namesake. */
export function ownerOf({ name, recovery }: User): string {
  return recovery ? 'recovery' : `user ${name}`;
}

export function describeSession({ id, user }: Actor): string {
  return `session ${id} of user ${quote(user.name)}${user.sourceHost ? ` from ${user.sourceHost}` : ''}`;
}
