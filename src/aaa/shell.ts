// A login as a device makes it: the password, then the right to a shell.

import { routerOf, type TacacsClient } from '../tacacs/client.js';
import type { AuthenticationType, RequestBase } from '../tacacs/requests.js';
import { withoutVerdict } from './operations.js';
import { checkPassword } from './password.js';

export interface LoginPolicy {
  readonly type: AuthenticationType;
  /** What is asked for, the argument of the answer that holds the level, and the other mandatory ones to let pass. */
  readonly service: string;
  readonly levelArgument: string;
  readonly tolerated: readonly string[];
  /** Names that never go to a server, as `foldName` gives them. */
  readonly localOnly: readonly string[];
  /** Each record goes to every accounting server. */
  readonly accountsToAll: boolean;
}

export const DEFAULT_POLICY: LoginPolicy = {
  type: 'pap',
  service: 'shell',
  levelArgument: 'priv-lvl',
  tolerated: [],
  localOnly: [],
  accountsToAll: false,
};

/** The client maps the width of characters, and a server may ignore their case. */
export const foldName = (name: string): string => name.normalize('NFKC').toLowerCase();

export type Applicant = Pick<RequestBase, 'user' | 'port' | 'remoteAddress' | 'signal'>;

export interface ShellVerdict {
  readonly status: 'pass' | 'fail' | 'no-answer';
  /** The privilege level. Absent if no server does authorization. */
  readonly level?: number | undefined;
  /** Why not, where the password was not the cause. */
  readonly reason?: string | undefined;
}

export async function logIn(
  client: TacacsClient,
  policy: LoginPolicy,
  who: Applicant,
  password: string,
): Promise<ShellVerdict> {
  const verdict = await authenticate(client, policy, who, password);
  return verdict.status === 'pass' ? authorizeShell(client, policy, who) : verdict;
}

export async function authenticate(
  client: TacacsClient,
  { type }: LoginPolicy,
  who: Applicant,
  password: string,
): Promise<ShellVerdict> {
  try {
    const { status, message } = await checkPassword(client, { ...who, type, password });
    return status === 'pass' ? { status } : { status, reason: message || undefined };
  } catch (error) {
    return failed(error);
  }
}

export async function authorizeShell(client: TacacsClient, policy: LoginPolicy, who: Applicant): Promise<ShellVerdict> {
  const { type, service, levelArgument, tolerated } = policy;
  if (!routerOf(client).table.offers('authorization')) return { status: 'pass' };
  try {
    const { status, args, unhandled } = await client.authorize({
      ...who,
      authenticationType: type,
      // RFC 8907, 8.2: `cmd` goes with a shell.
      args: [`service=${service}`, ...(service === 'shell' ? ['cmd='] : [])],
      handles: [levelArgument, ...tolerated],
    });
    const level = args.findLast(({ name }) => name === levelArgument)?.value ?? '1';
    if (status === 'pass' && /^(0?\d|1[0-5])$/.test(level)) return { status, level: Number(level) };
    if (status === 'pass') return { status: 'fail', reason: `${levelArgument} is not from 0 to 15` };
    return {
      status: 'fail',
      reason: whyRefused(
        unhandled.map(({ name }) => name),
        service,
      ),
    };
  } catch (error) {
    return failed(error);
  }
}

function whyRefused(unhandled: readonly string[], service: string): string {
  if (unhandled.length === 0)
    return `the server did not authorize ${service === 'shell' ? 'a shell' : `the service ${service}`} (the option login-service says what is asked for)`;
  const level = unhandled.find((name) => /priv|level|role/i.test(name));
  const remedy = `${level ? `if ${level} holds the level, set the option privilege-level-argument; ` : ''}the option tolerated-argument lets one pass`;
  return `the server requires ${unhandled.join(', ')}, which the agent cannot enforce (${remedy})`;
}

function failed(error: unknown): ShellVerdict {
  const { status, message } = withoutVerdict(error);
  return { status: status === 'invalid' ? 'fail' : 'no-answer', reason: message };
}
