// The packet header and obfuscation: RFC 8907, 4.1 and 4.5.
import * as crypto from 'node:crypto';

export const PacketType = { authentication: 1, authorization: 2, accounting: 3 } as const;
export const UNENCRYPTED = 0x01;
export const SINGLE_CONNECT = 0x04;
export const VERSION_DEFAULT = 0xc0;
export const VERSION_ONE = 0xc1;
export const LAST_SEQUENCE = 255;
export const MAX_BODY_LENGTH = 2 ** 16;
const HEADER_LENGTH = 12;

export interface Header {
  readonly version: number;
  readonly type: number;
  readonly sequence: number;
  readonly flags: number;
  readonly sessionId: number;
}

export interface Packet extends Header {
  readonly body: Buffer;
}

export class MalformedPacket extends Error {}

// `crypto.hash` (Node 20.12) is the faster way for short inputs, and a string the cheapest result.
const md5: (input: Buffer) => string =
  typeof crypto.hash === 'function'
    ? (input) => crypto.hash('md5', input, 'binary')
    : (input) => crypto.createHash('md5').update(input).digest('binary');

/** Obfuscates `body` in place; doing it again restores it. */
export function obfuscate(header: Header, body: Buffer, secret: Buffer): void {
  const seedLength = secret.length + 6;
  const input = Buffer.allocUnsafe(seedLength + 16);
  input.writeUInt32BE(header.sessionId, 0);
  input.set(secret, 4);
  input[seedLength - 2] = header.version;
  input[seedLength - 1] = header.sequence;
  for (let at = 0; at < body.length; at += 16) {
    const pad = md5(at === 0 ? input.subarray(0, seedLength) : input);
    const count = Math.min(16, body.length - at);
    for (let i = 0; i < count; i++) {
      const byte = pad.charCodeAt(i);
      input[seedLength + i] = byte;
      body[at + i] = (body[at + i] ?? 0) ^ byte;
    }
  }
}

/** A whole packet. Without a secret it is in clear and flagged so, which only TLS permits. */
export function encodePacket(header: Header, body: Buffer, secret: Buffer | undefined): Buffer {
  const packet = Buffer.allocUnsafe(HEADER_LENGTH + body.length);
  packet[0] = header.version;
  packet[1] = header.type;
  packet[2] = header.sequence;
  packet[3] = secret ? header.flags : header.flags | UNENCRYPTED;
  packet.writeUInt32BE(header.sessionId, 4);
  packet.writeUInt32BE(body.length, 8);
  packet.set(body, HEADER_LENGTH);
  if (secret) obfuscate(header, packet.subarray(HEADER_LENGTH), secret);
  return packet;
}

/** Cuts a byte stream into packets. */
export class PacketReader {
  #bytes: Buffer = Buffer.alloc(0);
  #at = 0;

  get midPacket(): boolean {
    return this.#at < this.#bytes.length;
  }

  push(chunk: Buffer): void {
    this.#bytes = this.midPacket ? Buffer.concat([this.#bytes.subarray(this.#at), chunk]) : chunk;
    this.#at = 0;
  }

  next(): Packet | undefined {
    if (!this.midPacket) return undefined;
    const bytes = this.#bytes;
    const at = this.#at;
    const version = bytes.readUInt8(at);
    if (version >> 4 !== VERSION_DEFAULT >> 4) {
      const isTlsRecord = version === 0x15 || version === 0x16;
      throw new MalformedPacket(isTlsRecord ? 'it is TLS, not plain TACACS+' : 'it is not TACACS+');
    }
    if (bytes.length - at < HEADER_LENGTH) return undefined;
    const length = bytes.readUInt32BE(at + 8);
    if (length > MAX_BODY_LENGTH)
      throw new MalformedPacket(`it claims ${length} bytes; the limit is ${MAX_BODY_LENGTH}`);
    const end = at + HEADER_LENGTH + length;
    if (end > bytes.length) return undefined;
    this.#at = end;
    return {
      version,
      type: bytes.readUInt8(at + 1),
      sequence: bytes.readUInt8(at + 2),
      flags: bytes.readUInt8(at + 3),
      sessionId: bytes.readUInt32BE(at + 4),
      body: bytes.subarray(at + HEADER_LENGTH, end),
    };
  }
}
