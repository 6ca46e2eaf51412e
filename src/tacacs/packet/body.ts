// What all packet bodies share: fixed octets, then fields whose lengths those octets give.
import { MalformedPacket } from './frame.js';

export const EMPTY: Buffer = Buffer.alloc(0);

/** How a session reads the replies of one packet type. */
export interface Family<Reply> {
  readonly type: number;
  decodeReply(body: Buffer): Reply;
  outcome(reply: Reply): 'verdict' | 'question' | 'error';
}

export interface ReplyFields {
  readonly status: number;
  readonly message: Buffer;
  readonly data: Buffer;
}

export interface Origin {
  readonly privilegeLevel: number;
  readonly authenticationType: number;
  readonly service: number;
  readonly user: Buffer;
  readonly port: Buffer;
  readonly remoteAddress: Buffer;
}

export const wideLength = (field: Buffer): [number, number] => [field.length >> 8, field.length & 0xff];

export function joinBody(octets: readonly number[], fields: readonly Buffer[]): Buffer {
  let length = octets.length;
  for (const field of fields) length += field.length;
  const body = Buffer.allocUnsafe(length);
  let at = 0;
  for (const octet of octets) {
    if (octet > 0xff) throw new RangeError('a field is too long for its length octets');
    body[at++] = octet;
  }
  for (const field of fields) {
    body.set(field, at);
    at += field.length;
  }
  return body;
}

export class BodyReader {
  #at = 0;

  constructor(private readonly body: Buffer) {}

  #advance(length: number): number {
    const at = this.#at;
    this.#at += length;
    if (this.#at > this.body.length) throw new MalformedPacket('its lengths do not add up');
    return at;
  }

  octet(): number {
    return this.body.readUInt8(this.#advance(1));
  }

  wide(): number {
    return this.body.readUInt16BE(this.#advance(2));
  }

  field(length: number): Buffer {
    return length === 0 ? EMPTY : this.body.subarray(this.#advance(length), this.#at);
  }

  status(known: readonly number[]): number {
    const status = this.octet();
    if (!known.includes(status)) throw new MalformedPacket('its status is unknown');
    return status;
  }

  /** Returns `value` if the fields account for the whole body (RFC 8907, 4.5). */
  end<T>(value: T): T {
    if (this.#at !== this.body.length) throw new MalformedPacket('its lengths do not add up');
    return value;
  }
}
