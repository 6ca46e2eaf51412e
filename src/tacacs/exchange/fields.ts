// From a caller's request to checked packet fields.
import { invalidRequest } from '../errors.js';
import { AuthenService, AuthenType } from '../packet/authentication.js';
import { AuthenMethod, type Task } from '../packet/authorization.js';
import { EMPTY, type Origin } from '../packet/body.js';
import { MAX_BODY_LENGTH } from '../packet/frame.js';
import type { RequestBase, TaskRequest } from '../requests.js';
import { canonicalAddress, normalizeUser, printableField, shortField } from '../text.js';

export function codeFor(what: string, codes: Readonly<Record<string, number>>, name: string): number {
  const code = codes[name];
  if (typeof code !== 'number') throw invalidRequest(`the ${what} must be one of ${Object.keys(codes).join(', ')}`);
  return code;
}

export function originOf(request: RequestBase, authenticationType: number): Origin {
  const { user, port, remoteAddress, privilegeLevel = 1, service = 'login' } = request;
  if (typeof user !== 'string') throw invalidRequest('the user name is missing');
  // Normalizing is slow, and cannot make so long a name fit.
  if (user.length > 4 * 255) shortField('the user name', user);
  if (!Number.isInteger(privilegeLevel) || privilegeLevel < 0 || privilegeLevel > 15)
    throw invalidRequest('the privilege level must be from 0 to 15');
  return {
    privilegeLevel,
    authenticationType,
    service: codeFor('service', AuthenService, service),
    user: shortField('the user name', normalizeUser(user)),
    port: port ? printableField('the port', port) : EMPTY,
    remoteAddress: remoteAddress ? printableField('the remote address', canonicalAddress(remoteAddress)) : EMPTY,
  };
}

function argumentField(text: string, index: number): Buffer {
  const what = `argument ${index + 1}`;
  if (text.search(/[=*]/) < 1) throw invalidRequest(`${what} must be name=value or name*value`);
  return printableField(what, text);
}

export function taskOf(request: TaskRequest): Task {
  const { args, method = 'tacacs-plus', authenticationType: type } = request;
  if (args.length > 255) throw invalidRequest(`there are ${args.length} arguments; the limit is 255`);
  return {
    ...originOf(request, type === undefined ? 0 : codeFor('authentication type', AuthenType, type)),
    method: codeFor('method', AuthenMethod, method),
    args: args.map(argumentField),
  };
}

export function withinLimit(body: Buffer): Buffer {
  if (body.length <= MAX_BODY_LENGTH) return body;
  throw invalidRequest(`the request is ${body.length} bytes long; the limit is ${MAX_BODY_LENGTH}`);
}
