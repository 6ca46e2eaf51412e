// A login as a device makes it: the password, then the right to a shell.
import { routerOf, type TacacsClient } from '../tacacs/client.js';
import type { AuthenticationType, RequestBase } from '../tacacs/requests.js';
import { withoutVerdict } from './operations.js';

export interface LoginPolicy {
  readonly type: AuthenticationType;
}

export type Applicant = Pick<RequestBase, 'user' | 'port' | 'remoteAddress'>;

export interface ShellVerdict {
  readonly status: 'pass' | 'fail' | 'no-answer';
  /** The privilege level. Absent if no server does authorization. */
  readonly level?: number | undefined;
  /** Why not, where the password was not the cause. */
  readonly reason?: string | undefined;
}

export async function logIn(
  client: TacacsClient,
  { type }: LoginPolicy,
  who: Applicant,
  password: string,
): Promise<ShellVerdict> {
  try {
    if ((await client.authenticate({ ...who, type, password })).status !== 'pass') return { status: 'fail' };
    if (!routerOf(client).table.offers('authorization')) return { status: 'pass' };
    const { status, args, unhandled } = await client.authorize({
      ...who,
      authenticationType: type,
      args: ['service=shell', 'cmd='],
      handles: ['priv-lvl'],
    });
    const level = args.findLast(({ name }) => name === 'priv-lvl')?.value ?? '1';
    if (status === 'pass' && /^(0?\d|1[0-5])$/.test(level)) return { status, level: Number(level) };
    const required = unhandled.map(({ name }) => name).join(', ');
    if (required) return { status: 'fail', reason: `the server requires ${required}, which the agent cannot enforce` };
    return {
      status: 'fail',
      reason: status === 'pass' ? 'priv-lvl is not from 0 to 15' : 'the server did not authorize a shell',
    };
  } catch (error) {
    const { status, message } = withoutVerdict(error);
    return { status: status === 'invalid' ? 'fail' : 'no-answer', reason: message };
  }
}
