// Asks the name servers directly (RFC 1035). Unlike the system's resolver this can use a VRF, and takes no thread.
import { randomInt } from 'node:crypto';
import type * as Dgram from 'node:dgram';
import type { LookupAddress } from 'node:dns';
import { once, setMaxListeners } from 'node:events';
import { isIP, Socket } from 'node:net';
import { addAbortSignal } from 'node:stream';
import type * as DnsPacket from 'dns-packet';
import { load } from '../native.js';
import { deviceDescriptor, deviceSocket } from '../net/device.js';
import { readReply } from './dns-reply.js';
import { resolverSettings } from './system-files.js';

const DNS_PORT = 53;
const RESEND_MS = 1000;
/** Once one family has an address, the other is not waited for any longer than this (RFC 8305, 3). */
const OTHER_FAMILY_MS = 50;

/** None if the name does not exist. Rejects if no server gives an answer in time. */
export async function askNameServers(
  name: string,
  device: string | undefined,
  timeoutMs: number,
): Promise<LookupAddress[]> {
  const { servers, search, ndots } = resolverSettings();
  const below = name.endsWith('.') ? [] : search.map((domain) => `${name}.${domain}`);
  const done = new AbortController();
  // Each question listens, and Node would warn of more than ten.
  setMaxListeners(Infinity, done.signal);
  const timer = setTimeout(() => done.abort(), timeoutMs).unref();
  try {
    if (servers.length === 0) throw new Error('/etc/resolv.conf names no server');
    for (const candidate of name.split('.').length > ndots ? [name, ...below] : [...below, name]) {
      const asked = servers.map((server) => ask(server, candidate.replace(/\.$/, ''), device, done.signal));
      const addresses = await Promise.any(asked).catch(({ errors }: AggregateError) => Promise.reject(errors[0]));
      if (addresses.length > 0) return addresses;
    }
    return [];
  } finally {
    clearTimeout(timer);
    done.abort();
  }
}

async function ask(
  server: string,
  name: string,
  device: string | undefined,
  signal: AbortSignal,
): Promise<LookupAddress[]> {
  const { encode, RECURSION_DESIRED: flags } = load<typeof DnsPacket>('dns-packet');
  const fd = device === undefined ? undefined : deviceDescriptor(device, isIP(server), 'datagram');
  const socket = load<typeof Dgram>('node:dgram')
    .createSocket(isIP(server) === 6 ? 'udp6' : 'udp4')
    .unref();
  const firstId = randomInt(2 ** 16 - 1);
  const open = new Map((['A', 'AAAA'] as const).map((type, index) => [firstId + index, type]));
  const query = (id: number, type: 'A' | 'AAAA'): DnsPacket.Packet => ({
    type: 'query',
    id,
    flags,
    questions: [{ type, name }],
  });
  const [found, askedByTcp]: [LookupAddress[], Set<number>] = [[], new Set()];
  let resend: NodeJS.Timeout | undefined;
  try {
    // Given a descriptor, it is listening before `bind` returns.
    const listening = once(socket, 'listening');
    socket.bind({ fd });
    await listening;
    await new Promise<void>((resolve, reject) => {
      const send = (): void => {
        for (const [id, type] of open) socket.send(encode(query(id, type)));
      };
      const silent = (): void => reject(new Error(`${server} did not answer`));
      if (signal.aborted) return silent();
      signal.addEventListener('abort', silent);
      socket.on('error', reject).on('connect', () => {
        send();
        resend = setInterval(send, RESEND_MS).unref();
      });
      const take = (bytes: Buffer): void => {
        const reply = readReply(bytes, name, open);
        const type = reply && open.get(reply.id);
        if (!reply || !type) return;
        // A truncated reply does not say that there is no address (RFC 1035, 4.1.1). One address of many will do.
        if (reply.isTruncated && reply.addresses.length === 0) {
          if (askedByTcp.has(reply.id)) return;
          askedByTcp.add(reply.id);
          // If that fails, the question stays unanswered; the other family may yet give an address.
          return void askByTcp(server, query(reply.id, type), device, signal).then(take, () => {});
        }
        open.delete(reply.id);
        found.push(...reply.addresses);
        if (reply.failure && found.length === 0)
          setTimeout(reject, OTHER_FAMILY_MS, new Error(`${server} ${reply.failure}`));
        else if (open.size === 0) resolve();
        else if (found.length > 0) setTimeout(resolve, OTHER_FAMILY_MS);
      };
      socket.on('message', take).connect(DNS_PORT, server);
    });
    return found.sort((one, other) => one.family - other.family);
  } finally {
    clearInterval(resend);
    socket.close();
  }
}

/** Over TCP each message follows its length (RFC 1035, 4.2.2). */
async function askByTcp(
  server: string,
  query: DnsPacket.Packet,
  device: string | undefined,
  signal: AbortSignal,
): Promise<Buffer> {
  const socket = addAbortSignal(signal, device === undefined ? new Socket() : deviceSocket(device, isIP(server)));
  await once(socket.connect(DNS_PORT, server).unref(), 'connect');
  socket.write(load<typeof DnsPacket>('dns-packet').streamEncode(query));
  let received = Buffer.alloc(0);
  for await (const chunk of socket) {
    received = Buffer.concat([received, chunk]);
    if (received.length >= 2 && received.length >= 2 + received.readUInt16BE()) break;
  }
  return received.subarray(2);
}
