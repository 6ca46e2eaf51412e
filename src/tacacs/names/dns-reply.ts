// What a name server's reply says about the addresses of a name: RFC 1035, 4.1 and 7.3.
import type { LookupAddress } from 'node:dns';
import { isIP } from 'node:net';
import type * as DnsPacket from 'dns-packet';
import { load } from '../native.js';

const [NO_ERROR, NAME_ERROR] = [0, 3];
const [AUTHORITATIVE, TRUNCATED, RECURSION_AVAILABLE, RCODE] = [1 << 10, 1 << 9, 1 << 7, 15];
/** Where the header counts the records of the three sections after the question. */
const RECORD_COUNTS = [6, 12] as const;

export interface DnsReply {
  readonly id: number;
  /** Why it does not say whether there is an address, as the end of a sentence about the server. */
  readonly failure: string | undefined;
  readonly isTruncated: boolean;
  readonly addresses: LookupAddress[];
}

function decodeWhole(bytes: Buffer): DnsPacket.Packet | undefined {
  const { decode } = load<typeof DnsPacket>('dns-packet');
  try {
    const packet = decode(bytes);
    // The library reads on past the end of a packet that is cut short, and makes up the rest of an address.
    return decode.bytes > bytes.length ? undefined : packet;
  } catch {
    return undefined;
  }
}

/** A server may truncate a reply in the middle of a record (4.2.1). Its header and question still hold. */
function decodeTruncated(bytes: Buffer): DnsPacket.Packet | undefined {
  if (bytes.length < RECORD_COUNTS[1] || !(bytes.readUInt16BE(2) & TRUNCATED)) return undefined;
  return decodeWhole(Buffer.from(bytes).fill(0, ...RECORD_COUNTS));
}

/** Records that were not asked for are discarded (7.4). An alias leads on to its canonical name. */
function addressesIn(answers: readonly DnsPacket.Answer[], { name, type }: DnsPacket.Question): LookupAddress[] {
  const canonicalNames = new Map(
    answers.flatMap((answer) => (answer.type === 'CNAME' ? [[answer.name.toLowerCase(), answer.data]] : [])),
  );
  const owners = new Set([name.toLowerCase()]);
  for (const owner of owners) owners.add(canonicalNames.get(owner)?.toLowerCase() ?? owner);
  return answers
    .filter((answer) => answer.type === type && owners.has(answer.name.toLowerCase()))
    .flatMap((answer) => ((answer.type === 'A' || answer.type === 'AAAA') && answer.class === 'IN' ? answer.data : []))
    .map((address) => ({ address, family: isIP(address) }));
}

function failureOf(flags: number, hasAddress: boolean): string | undefined {
  const code = flags & RCODE;
  if (code !== NO_ERROR) return code === NAME_ERROR ? undefined : `answered with error ${code}`;
  // Such a server only refers us to others.
  return hasAddress || flags & (AUTHORITATIVE | RECURSION_AVAILABLE) ? undefined : 'does not offer recursion';
}

/** Nothing for what is damaged, or answers none of the open questions. */
export function readReply(bytes: Buffer, name: string, open: ReadonlyMap<number, string>): DnsReply | undefined {
  const packet = decodeWhole(bytes) ?? decodeTruncated(bytes);
  if (packet?.type !== 'response') return undefined;
  const { id = -1, flags = 0, questions: [question] = [], answers = [] } = packet;
  if (question?.name.toLowerCase() !== name.toLowerCase() || question.type !== open.get(id)) return undefined;
  const addresses = addressesIn(answers, question);
  return { id, failure: failureOf(flags, addresses.length > 0), isTruncated: (flags & TRUNCATED) !== 0, addresses };
}
