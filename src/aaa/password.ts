// A login whose caller has a password and can be asked nothing else.
import { routerOf, type TacacsClient } from '../tacacs/client.js';
import { authenticationExchange } from '../tacacs/exchange/authenticate.js';
import { Fault } from '../tacacs/fault.js';
import type { AuthenticationRequest, Prompt } from '../tacacs/requests.js';

export interface PasswordResult {
  readonly status: 'pass' | 'fail';
  /** For the user. */
  readonly message: string;
}

/** A server that wants a token or a new password has not let the user in, so no other server is asked. */
export function checkPassword(client: TacacsClient, request: AuthenticationRequest): Promise<PasswordResult> {
  const exchange = authenticationExchange({ ...request, prompt: declineQuestion });
  return routerOf(client).request<PasswordResult>(
    'authentication',
    (pool, signal) => exchange(pool, signal).catch(refusalFor),
    { refused: () => ({ status: 'fail', message: '' }) },
  );
}

function declineQuestion({ message }: Prompt): never {
  throw new Fault('exchange', 'the server asked a second question', '', { question: message });
}

function refusalFor(error: unknown): PasswordResult {
  const question = error instanceof Fault ? error.traits.question?.trim() : undefined;
  if (question === undefined) throw error;
  const isAnotherTry = /^password:?$/i.test(question);
  const message = `The TACACS+ server asks a second question ("${question.slice(0, 200)}"), which cannot be answered in this login.`;
  return { status: 'fail', message: isAnotherTry ? '' : message };
}
