import type { AaaRequest } from '../aaa/operations.js';
import { DataError } from '../data/errors.js';
import type { Datastore } from '../datastore/datastore.js';
import type { OperationCall } from '../datastore/session.js';
import type { AccountingRequest, AuthenticationType } from '../tacacs/requests.js';
import type { ClientPort } from './client-port.js';
import { SERVER_PATH } from './model.js';
import { yangText } from './state.js';

/** The input of the three AAA operations, as module tacacs-agent defines it. */
interface Input {
  readonly user: string;
  readonly server?: string;
  readonly port?: string;
  readonly 'remote-address'?: string;
  readonly 'privilege-level'?: number;
  readonly password?: string;
  readonly 'new-password'?: string;
  readonly enable?: unknown;
  readonly type?: AuthenticationType;
  readonly argument?: readonly { readonly text: string }[];
  readonly handles?: readonly string[];
  readonly record: AccountingRequest['record'];
}

/** More than any packet holds. The login plane is not handed what would only keep it busy. */
const MAX_INPUT_LENGTH = 256 * 1024;

/** The AAA operations, and the actions on a server. */
export function handleClientOperations(datastore: Datastore, client: ClientPort): void {
  for (const operation of ['authenticate', 'authorize', 'account'] as const)
    datastore.handle(`/tacacs-agent:${operation}`, async ({ input }) => {
      if (JSON.stringify(input).length > MAX_INPUT_LENGTH)
        throw new DataError('invalid-value', 'the request is far longer than a TACACS+ packet can be');
      const { status, server, message, args } = await client.perform(requestOf(operation, input as unknown as Input));
      if (status === 'invalid') throw new DataError('invalid-value', message ?? '');
      return {
        status,
        server,
        message: message && yangText(message),
        argument: args?.map((text) => ({ text: yangText(text) })),
      };
    });

  const serverOf = ({ path }: OperationCall): string => path.at(-2)?.keys?.[0]?.value ?? '';
  datastore.handle(`${SERVER_PATH}/tacacs-agent:test`, async (call) => {
    const { ok, steps } = await client.test(serverOf(call));
    return {
      ok,
      step: steps.map(({ step, status, detail, advice }) => ({
        name: step,
        status,
        detail: yangText(detail),
        advice: advice && yangText(advice),
      })),
    };
  });
  datastore.handle(`${SERVER_PATH}/tacacs-agent:reset-counters`, (call) => void client.resetCounters(serverOf(call)));
}

function requestOf(operation: AaaRequest['operation'], input: Input): AaaRequest {
  const { user, port, password, type, handles, record, argument = [] } = input;
  const who = {
    user,
    port,
    server: input.server,
    remoteAddress: input['remote-address'],
    privilegeLevel: input['privilege-level'],
  };
  const args = argument.map(({ text }) => text);
  if (operation === 'authenticate')
    return {
      operation,
      ...who,
      password,
      type,
      enable: input.enable !== undefined,
      newPassword: input['new-password'],
    };
  return operation === 'authorize' ? { operation, ...who, args, handles } : { operation, ...who, args, record };
}
