// Authorization bodies: RFC 8907, 6.1 and 6.2.
import { BodyReader, type Family, joinBody, type Origin, type ReplyFields, wideLength } from './body.js';
import { PacketType } from './frame.js';

export const AuthenMethod = {
  'not-set': 0,
  none: 1,
  krb5: 2,
  line: 3,
  enable: 4,
  local: 5,
  'tacacs-plus': 6,
  guest: 8,
  radius: 0x10,
  krb4: 0x11,
  rcmd: 0x20,
} as const;
export const AuthorStatus = { passAdd: 1, passReplace: 2, fail: 0x10, error: 0x11, follow: 0x21 } as const;
const STATUSES = Object.values(AuthorStatus);

/** An authorization request, which is also the tail of an accounting request. */
export interface Task extends Origin {
  readonly method: number;
  readonly args: readonly Buffer[];
}

export interface AuthorizationReply extends ReplyFields {
  readonly args: readonly Buffer[];
}

const lengths = (fields: readonly Buffer[]): number[] => fields.map((field) => field.length);

export function encodeTask(task: Task): Buffer {
  const { method, privilegeLevel, authenticationType, service, args } = task;
  const origin = [task.user, task.port, task.remoteAddress];
  return joinBody(
    [method, privilegeLevel, authenticationType, service, ...lengths(origin), args.length, ...lengths(args)],
    [...origin, ...args],
  );
}

export function decodeTask(body: Buffer): Task {
  const reader = new BodyReader(body);
  const method = reader.octet();
  const [privilegeLevel, authenticationType, service] = [reader.octet(), reader.octet(), reader.octet()];
  const [user, port, remoteAddress] = [reader.octet(), reader.octet(), reader.octet()];
  const argLengths = [...reader.field(reader.octet())];
  return reader.end({
    method,
    privilegeLevel,
    authenticationType,
    service,
    user: reader.field(user),
    port: reader.field(port),
    remoteAddress: reader.field(remoteAddress),
    args: argLengths.map((length) => reader.field(length)),
  });
}

export function encodeAuthorizationReply({ status, message, data, args }: AuthorizationReply): Buffer {
  return joinBody(
    [status, args.length, ...wideLength(message), ...wideLength(data), ...lengths(args)],
    [message, data, ...args],
  );
}

export const authorization: Family<AuthorizationReply> = {
  type: PacketType.authorization,
  decodeReply(body) {
    const reader = new BodyReader(body);
    const [status, count, message, data] = [reader.status(STATUSES), reader.octet(), reader.wide(), reader.wide()];
    const argLengths = [...reader.field(count)];
    return reader.end({
      status,
      message: reader.field(message),
      data: reader.field(data),
      args: argLengths.map((length) => reader.field(length)),
    });
  },
  outcome: ({ status }) => (status === AuthorStatus.error ? 'error' : 'verdict'),
};
