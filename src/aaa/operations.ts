// The three AAA requests as plain data, as the `aaa` command and the operations of module tacacs-agent put them.
import type { TacacsClient } from '../tacacs/client.js';
import { TacacsError } from '../tacacs/errors.js';
import type { AccountingRequest, AuthenticationType, RequestBase, Result } from '../tacacs/requests.js';
import { isText, type Members, optional, wholeUpTo } from '../text/shape.js';

/** Who a request is for, where it comes as JSON. */
export const ORIGIN_MEMBERS: Members = {
  user: isText,
  port: optional(isText),
  remoteAddress: optional(isText),
  privilegeLevel: optional(wholeUpTo(15)),
  service: optional(isText),
  method: optional(isText),
  authenticationType: optional(isText),
};

export type AaaRequest = Omit<RequestBase, 'signal' | 'service'> &
  (
    | {
        readonly operation: 'authenticate';
        readonly password?: string | undefined;
        readonly newPassword?: string | undefined;
        readonly enable?: boolean | undefined;
        readonly type?: AuthenticationType | undefined;
      }
    /** `handles` may hold `*`, for every argument. */
    | {
        readonly operation: 'authorize';
        readonly args: readonly string[];
        readonly handles?: readonly string[] | undefined;
      }
    | ({ readonly operation: 'account' } & Pick<AccountingRequest, 'args' | 'record'>)
  );

export interface Verdict {
  /** `invalid` is for a request that cannot be put in a packet. */
  readonly status: 'pass' | 'fail' | 'no-answer' | 'uncertain' | 'invalid';
  readonly server?: string | undefined;
  readonly message?: string | undefined;
  /** What an authorization granted. */
  readonly args?: readonly string[] | undefined;
}

export async function performAaa(client: TacacsClient, request: AaaRequest): Promise<Verdict> {
  try {
    if (request.operation === 'account') return verdictOf(await client.account(request));
    if (request.operation === 'authenticate') {
      const action = request.enable ? 'enable' : request.newPassword === undefined ? 'login' : 'change-password';
      return verdictOf(await client.authenticate({ ...request, action }));
    }
    const result = await client.authorize({
      ...request,
      handles: request.handles?.includes('*') ? () => true : request.handles,
    });
    const args = result.args.map(({ name, mandatory, value }) => `${name}${mandatory ? '=' : '*'}${value}`);
    return { ...verdictOf(result), args: result.status === 'pass' ? args : undefined };
  } catch (error) {
    return withoutVerdict(error);
  }
}

function verdictOf({ status, server, message }: Result & { readonly status: string }): Verdict {
  return { status: status === 'pass' || status === 'success' ? 'pass' : 'fail', server, message: message || undefined };
}

export function withoutVerdict(error: unknown): Verdict {
  if (!(error instanceof TacacsError)) throw error;
  const { code, message } = error;
  return {
    status:
      code === 'invalid-request' || code === 'unknown-server'
        ? 'invalid'
        : code === 'delivery-uncertain'
          ? 'uncertain'
          : 'no-answer',
    message,
  };
}
