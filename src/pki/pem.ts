import { elements, Tag } from './der.js';
import { invalidKey } from './errors.js';

const MAX_BYTES = 32 * 1024 * 1024;

export interface Block {
  /** The PEM label, if the input was PEM. */
  readonly label?: string;
  readonly der: Buffer;
  /** The block's own text. */
  readonly pem?: string;
  /** The block has the `Proc-Type` header of OpenSSL's traditional encryption. */
  readonly encrypted?: boolean;
}

function derBlocks(bytes: Buffer): Block[] {
  if (bytes[0] !== Tag.sequence) return [];
  try {
    const found = elements(bytes);
    return found.every(({ tag }) => tag === Tag.sequence) ? found.map(({ raw }) => ({ der: raw })) : [];
  } catch {
    return [];
  }
}

function pemBlocks(text: string): Block[] {
  const blocks: Block[] = [];
  for (const part of text.split('-----BEGIN ').slice(1)) {
    const label = /^([A-Z0-9 #]{1,40})-----/.exec(part)?.[1];
    const end = part.indexOf(`-----END ${label}-----`);
    if (label === undefined || end < 0) throw invalidKey('a PEM block has no matching END line');
    const body = part.slice(label.length + 5, end);
    blocks.push({
      label,
      pem: `-----BEGIN ${label}-----${body}-----END ${label}-----\n`,
      der: Buffer.from(body, 'base64'),
      encrypted: body.includes('Proc-Type:'),
    });
  }
  return blocks;
}

/** The DER objects in DER, PEM or bare base64 input, however an editor saved it. */
export function readBlocks(input: Uint8Array): Block[] {
  if (input.length === 0) throw invalidKey('the data is empty');
  if (input.length > MAX_BYTES) throw invalidKey('the data is larger than the limit of 32 MiB');
  const bytes = Buffer.from(input);
  const binary = derBlocks(bytes);
  if (binary.length > 0) return binary;
  // PEM is ASCII, so dropping zero octets and byte order marks reads UTF-16 and UTF-32 of either order.
  const text = bytes
    .toString('latin1')
    .replaceAll('\0', '')
    .replace(/^(\xef\xbb\xbf|\xff\xfe|\xfe\xff)/, '');
  if (text.includes('-----BEGIN ')) return pemBlocks(text);
  const decoded = /[^\sA-Za-z0-9+/=]/.test(text) ? [] : derBlocks(Buffer.from(text, 'base64'));
  if (decoded.length === 0) throw invalidKey('the data is neither PEM nor complete DER');
  return decoded;
}
