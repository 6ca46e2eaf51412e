// Authorization: RFC 8907, 6.
import type { Exchange } from '../net/pool.js';
import { Session } from '../net/session.js';
import { type AuthorizationReply, AuthorStatus, authorization, encodeTask } from '../packet/authorization.js';
import { VERSION_DEFAULT } from '../packet/frame.js';
import type { Argument, AuthorizationRequest, AuthorizationResult } from '../requests.js';
import { displayText } from '../text.js';
import { taskOf, withinLimit } from './fields.js';

function parseArgument(text: string): Argument {
  const at = text.search(/[=*]/);
  if (at < 0) return { name: text, value: '', mandatory: true };
  return { name: text.slice(0, at), value: text.slice(at + 1), mandatory: text[at] === '=' };
}

function canHandle({ handles = [], args }: AuthorizationRequest, bytes: Buffer, argument: Argument): boolean {
  const text = bytes.toString('latin1');
  if (!argument.mandatory || args.includes(text)) return true;
  // An argument that breaks the syntax might mean anything.
  if (!/^[ -~]+$/.test(text) || text.indexOf('=') < 1) return false;
  return typeof handles === 'function' ? handles(argument) : handles.includes(argument.name);
}

function resultOf(request: AuthorizationRequest, reply: AuthorizationReply, server: string): AuthorizationResult {
  const replaced = reply.status === AuthorStatus.passReplace;
  const common = { server, message: displayText(reply.message), replaced };
  if (!replaced && reply.status !== AuthorStatus.passAdd) return { status: 'fail', ...common, args: [], unhandled: [] };
  const args = replaced ? [] : request.args.map(parseArgument);
  const unhandled: Argument[] = [];
  for (const bytes of reply.args) {
    if (bytes.length === 0 || (!replaced && request.args.includes(bytes.toString('latin1')))) continue;
    const argument = parseArgument(displayText(bytes));
    (canHandle(request, bytes, argument) ? args : unhandled).push(argument);
  }
  if (unhandled.length > 0) {
    const names = unhandled.map(({ name }) => name).join(', ');
    const message = `the server requires arguments that the caller does not handle: ${names} (name them in "handles")`;
    return { status: 'fail', ...common, message, args: [], unhandled };
  }
  return { status: 'pass', ...common, args, unhandled };
}

export function authorizationExchange(request: AuthorizationRequest): Exchange<AuthorizationResult> {
  const body = withinLimit(encodeTask(taskOf(request)));
  return async (pool, signal) => {
    const reply = await new Session(pool, authorization, VERSION_DEFAULT, signal).send(body);
    return resultOf(request, reply, pool.target.settings.name);
  };
}
