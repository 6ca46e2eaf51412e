// Authentication bodies: RFC 8907, 5.1 to 5.3.
import { BodyReader, type Family, joinBody, type Origin, type ReplyFields, wideLength } from './body.js';
import { PacketType } from './frame.js';

export const Action = { login: 1, changePassword: 2 } as const;
export const AuthenType = { ascii: 1, pap: 2, chap: 3, mschap: 5, mschapv2: 6 } as const;
export const AuthenService = {
  none: 0,
  login: 1,
  enable: 2,
  ppp: 3,
  pt: 5,
  rcmd: 6,
  x25: 7,
  nasi: 8,
  fwproxy: 9,
} as const;
export const AuthenStatus = {
  pass: 1,
  fail: 2,
  getData: 3,
  getUser: 4,
  getPassword: 5,
  restart: 6,
  error: 7,
  follow: 0x21,
} as const;
const STATUSES = Object.values(AuthenStatus);

export interface Start extends Origin {
  readonly action: number;
  readonly data: Buffer;
}

export interface AuthenticationReply extends ReplyFields {
  readonly noEcho: boolean;
}

export interface Continue {
  readonly answer: Buffer;
  readonly data: Buffer;
  readonly abort: boolean;
}

export function encodeStart(start: Start): Buffer {
  const { action, privilegeLevel, authenticationType, service, user, port, remoteAddress, data } = start;
  return joinBody(
    [action, privilegeLevel, authenticationType, service, user.length, port.length, remoteAddress.length, data.length],
    [user, port, remoteAddress, data],
  );
}

export function decodeStart(body: Buffer): Start {
  const reader = new BodyReader(body);
  const action = reader.octet();
  const [privilegeLevel, authenticationType, service] = [reader.octet(), reader.octet(), reader.octet()];
  const [user, port, remoteAddress, data] = [reader.octet(), reader.octet(), reader.octet(), reader.octet()];
  return reader.end({
    action,
    privilegeLevel,
    authenticationType,
    service,
    user: reader.field(user),
    port: reader.field(port),
    remoteAddress: reader.field(remoteAddress),
    data: reader.field(data),
  });
}

export function encodeAuthenticationReply({ status, noEcho, message, data }: AuthenticationReply): Buffer {
  return joinBody([status, noEcho ? 1 : 0, ...wideLength(message), ...wideLength(data)], [message, data]);
}

export function encodeContinue({ answer, data, abort }: Continue): Buffer {
  return joinBody([...wideLength(answer), ...wideLength(data), abort ? 1 : 0], [answer, data]);
}

export function decodeContinue(body: Buffer): Continue {
  const reader = new BodyReader(body);
  const [answer, data, flags] = [reader.wide(), reader.wide(), reader.octet()];
  return reader.end({ answer: reader.field(answer), data: reader.field(data), abort: (flags & 1) !== 0 });
}

export const authentication: Family<AuthenticationReply> = {
  type: PacketType.authentication,
  decodeReply(body) {
    const reader = new BodyReader(body);
    const status = reader.status(STATUSES);
    const noEcho = (reader.octet() & 1) !== 0;
    const [message, data] = [reader.wide(), reader.wide()];
    return reader.end({ status, noEcho, message: reader.field(message), data: reader.field(data) });
  },
  outcome({ status }) {
    if (status === AuthenStatus.error) return 'error';
    return status >= AuthenStatus.getData && status <= AuthenStatus.getPassword ? 'question' : 'verdict';
  },
};
