// The authentication flows of RFC 8907, 5.4.
import { randomBytes, randomInt } from 'node:crypto';
import { aborted, invalidRequest } from '../errors.js';
import { Fault } from '../fault.js';
import type { Exchange, Pool } from '../net/pool.js';
import { Session } from '../net/session.js';
import {
  Action,
  AuthenStatus,
  AuthenType,
  type AuthenticationReply,
  authentication,
  encodeContinue,
  encodeStart,
} from '../packet/authentication.js';
import { EMPTY } from '../packet/body.js';
import { VERSION_DEFAULT, VERSION_ONE } from '../packet/frame.js';
import type { AuthenticationRequest, AuthenticationResult, AuthenticationType, Prompt } from '../requests.js';
import { displayText, normalizeUser, shortField } from '../text.js';
import { CHAP_SIZES, type ChapType, chapResponse } from './chap.js';
import { codeFor, originOf } from './fields.js';

const ACTIONS = { login: Action.login, enable: Action.login, 'change-password': Action.changePassword };
const MAX_ANSWER_BYTES = 65_000;

function passwordOf({ password }: AuthenticationRequest, type: AuthenticationType): string {
  if (typeof password !== 'string') throw invalidRequest(`a ${type} login needs a password`);
  return password;
}

function chapData(request: AuthenticationRequest, type: ChapType, user: Buffer): Buffer {
  const sizes = CHAP_SIZES[type];
  const { id, challenge } = request.challenge ?? { id: randomInt(256), challenge: randomBytes(sizes.challenge) };
  const response =
    request.challenge?.response ?? chapResponse(type, { id, challenge, user }, passwordOf(request, type));
  const fits = type === 'chap' ? challenge.length > 0 && challenge.length <= 238 : challenge.length === sizes.challenge;
  if (!fits || response.length !== sizes.response || id !== (id & 0xff))
    throw invalidRequest(`the id, challenge or response has the wrong size for ${type}`);
  return Buffer.concat([Buffer.of(id), challenge, response]);
}

function startOf(request: AuthenticationRequest, type: AuthenticationType): Buffer {
  const { action = 'login' } = request;
  const code = codeFor('action', ACTIONS, action);
  if (action !== 'login' && type !== 'ascii') throw invalidRequest(`${action} is always an ASCII dialogue`);
  if (action !== 'enable' && request.service === 'enable') throw invalidRequest('use the action "enable" instead');
  const origin = originOf(
    action === 'enable' ? { ...request, service: 'enable', privilegeLevel: request.privilegeLevel ?? 15 } : request,
    codeFor('authentication type', AuthenType, type),
  );
  if (type === 'ascii') {
    if (!request.prompt) passwordOf(request, type);
    return encodeStart({ action: code, data: EMPTY, ...origin });
  }
  if (origin.user.length === 0) throw invalidRequest(`a ${type} login needs a user name`);
  const data =
    type === 'pap' ? shortField('the password', passwordOf(request, type)) : chapData(request, type, origin.user);
  return encodeStart({ action: code, data, ...origin });
}

/** The answers that the request itself holds, in the order in which they are given out. */
function knownAnswers(request: AuthenticationRequest): Record<Prompt['kind'], (string | undefined)[]> {
  const { user, password, newPassword } = request;
  const names = user === '' ? [] : [user];
  return request.action === 'change-password'
    ? { user: names, data: [password], password: [newPassword, newPassword] }
    : { user: names, data: [], password: [password] };
}

function promptOf({ status, message, noEcho }: AuthenticationReply, server: string): Prompt {
  const kind = status === AuthenStatus.getUser ? 'user' : status === AuthenStatus.getPassword ? 'password' : 'data';
  return { kind, message: displayText(message), echo: !noEcho && kind !== 'password', server };
}

function continueWith(answer: string | undefined, kind: Prompt['kind']): Buffer {
  if (typeof answer !== 'string') throw aborted();
  const bytes = Buffer.from(kind === 'user' ? normalizeUser(answer) : answer);
  if (bytes.length > MAX_ANSWER_BYTES) throw invalidRequest(`an answer may have at most ${MAX_ANSWER_BYTES} bytes`);
  return encodeContinue({ answer: bytes, data: EMPTY, abort: false });
}

async function converse(
  request: AuthenticationRequest,
  session: Session<AuthenticationReply>,
  start: Buffer,
  server: string,
): Promise<AuthenticationReply> {
  const known = knownAnswers(request);
  let reply = await session.send(start);
  while (authentication.outcome(reply) === 'question') {
    const prompt = promptOf(reply, server);
    const answer = known[prompt.kind].shift();
    if (answer === undefined && !request.prompt) {
      // Most often the server is offering another try at the password.
      session.abandon('no more answers');
      return { ...reply, status: AuthenStatus.fail };
    }
    const body = await session.ask(async () => continueWith(answer ?? (await request.prompt?.(prompt)), prompt.kind));
    reply = await session.send(body);
  }
  return reply;
}

async function attempt(
  request: AuthenticationRequest,
  type: AuthenticationType,
  start: Buffer,
  pool: Pool,
  signal: AbortSignal | undefined,
): Promise<AuthenticationReply> {
  const session = new Session(pool, authentication, type === 'ascii' ? VERSION_DEFAULT : VERSION_ONE, signal);
  if (type === 'ascii') return converse(request, session, start, pool.target.settings.name);
  const reply = await session.send(start);
  if (authentication.outcome(reply) !== 'question') return reply;
  session.abandon('unexpected question');
  throw new Fault('exchange', `the server asked a question in a ${type} login`, 'Use ASCII.', {
    alive: true,
    question: displayText(reply.message),
  });
}

/** What to try after RESTART. A challenge type is never replaced by one that gives the password away. */
function typeAfterRestart(request: AuthenticationRequest, type: AuthenticationType): AuthenticationType | undefined {
  if (type === 'pap') return 'ascii';
  if (type !== 'ascii') return undefined;
  const { action = 'login', user, password } = request;
  return action === 'login' && user !== '' && password !== undefined ? 'pap' : 'ascii';
}

export function authenticationExchange(request: AuthenticationRequest): Exchange<AuthenticationResult> {
  const type = request.type ?? ((request.action ?? 'login') === 'login' && !request.prompt ? 'pap' : 'ascii');
  const start = startOf(request, type);
  return async (pool, signal) => {
    let reply = await attempt(request, type, start, pool, signal);
    const other = reply.status === AuthenStatus.restart ? typeAfterRestart(request, type) : undefined;
    if (other) reply = await attempt(request, other, startOf(request, other), pool, signal);
    const status = reply.status === AuthenStatus.pass ? 'pass' : 'fail';
    return { status, server: pool.target.settings.name, message: displayText(reply.message) };
  };
}
