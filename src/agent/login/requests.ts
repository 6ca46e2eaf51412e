// The parameters of the calls on the login socket. Their values are judged where they are used; here, their types.
import { type AaaRequest, ORIGIN_MEMBERS } from '../../aaa/operations.js';
import type { PamRequest } from '../../host/pam.js';
import type { Parameters } from '../../host/varlink.js';
import { isFlag, isText, listOf, type Members, misfitIn, oneOf, optional, wholeUpTo } from '../../text/shape.js';

export class InvalidParameter extends Error {
  constructor(readonly parameter: string) {
    super(`the parameter ${parameter} is missing or of the wrong type`);
  }
}

const [maybeText, texts] = [optional(isText), listOf(isText)];
const OPERATIONS = new Map<unknown, Members>([
  ['authenticate', { password: maybeText, newPassword: maybeText, enable: optional(isFlag), type: maybeText }],
  ['authorize', { args: texts, handles: optional(texts) }],
  ['account', { args: texts, record: isText }],
]);
const PAM: Members = {
  type: oneOf('auth', 'account', 'open_session'),
  password: maybeText,
  pid: wholeUpTo(2 ** 31 - 1),
};

/** Only the members that are named pass, since the client takes others as callbacks and signals. */
function read<Request>(parameters: Parameters, members: Members): Request {
  const misfit = misfitIn(parameters, members);
  if (misfit !== undefined) throw new InvalidParameter(misfit);
  return Object.fromEntries(Object.entries(parameters).filter(([name]) => Object.hasOwn(members, name))) as Request;
}

export function readAaaRequest(parameters: Parameters): AaaRequest {
  const own = OPERATIONS.get(parameters.operation);
  if (!own) throw new InvalidParameter('operation');
  return read(parameters, { operation: isText, server: maybeText, ...ORIGIN_MEMBERS, ...own });
}

export const readPamRequest = (parameters: Parameters): PamRequest => read(parameters, { ...ORIGIN_MEMBERS, ...PAM });
