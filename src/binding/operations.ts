import { DataError } from '../data/errors.js';
import type { Datastore } from '../datastore/datastore.js';
import type { OperationCall } from '../datastore/session.js';
import type { TacacsClient } from '../tacacs/client.js';
import { TacacsError } from '../tacacs/errors.js';
import type { AccountingRequest, Argument, AuthenticationType, RequestBase, Result } from '../tacacs/requests.js';
import type { JsonObject } from '../text/json.js';
import { SERVER_PATH } from './model.js';
import { yangText } from './state.js';

/** The input of the three AAA operations, as module tacacs-agent defines it. */
interface Input {
  readonly user: string;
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

/** The AAA operations, and the actions on a server. */
export function handleClientOperations(datastore: Datastore, client: TacacsClient): void {
  const handle = (name: string, run: (input: Input, request: RequestBase) => Promise<JsonObject>): void =>
    datastore.handle(`/tacacs-agent:${name}`, (call) => {
      const input = call.input as unknown as Input;
      return run(input, {
        user: input.user,
        port: input.port,
        remoteAddress: input['remote-address'],
        privilegeLevel: input['privilege-level'],
      }).catch(withoutVerdict);
    });
  const argumentsOf = ({ argument = [] }: Input): string[] => argument.map(({ text }) => text);

  handle('authenticate', async (input, request) => {
    const { password, type, 'new-password': newPassword } = input;
    const action = input.enable ? 'enable' : newPassword === undefined ? 'login' : 'change-password';
    return verdict(await client.authenticate({ ...request, action, type, password, newPassword }));
  });
  handle('authorize', async (input, request) => {
    const result = await client.authorize({
      ...request,
      args: argumentsOf(input),
      handles: input.handles?.includes('*') ? () => true : input.handles,
    });
    const unhandled = result.unhandled.map(({ name }) => name).join(', ');
    const message = unhandled
      ? `the server requires arguments that the caller does not handle: ${unhandled}`
      : result.message;
    return {
      ...verdict({ ...result, message }),
      argument:
        result.status === 'pass' ? result.args.map((argument) => ({ text: argumentText(argument) })) : undefined,
    };
  });
  handle('account', async (input, request) =>
    verdict(await client.account({ ...request, args: argumentsOf(input), record: input.record })),
  );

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

function verdict({ status, server, message }: Result & { readonly status: string }): JsonObject {
  return {
    status: status === 'pass' || status === 'success' ? 'pass' : 'fail',
    server,
    message: message ? yangText(message) : undefined,
  };
}

function withoutVerdict(error: unknown): JsonObject {
  if (!(error instanceof TacacsError)) throw error;
  if (error.code === 'invalid-request') throw new DataError('invalid-value', error.message);
  return { status: error.code === 'delivery-uncertain' ? 'uncertain' : 'no-answer', message: yangText(error.message) };
}

function argumentText({ name, mandatory, value }: Argument): string {
  return yangText(`${name}${mandatory ? '=' : '*'}${value}`);
}
