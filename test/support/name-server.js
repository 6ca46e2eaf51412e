// A name server on 127.0.0.1, for tests in a namespace of their own, where it is made the system's.
import { execFileSync } from 'node:child_process';
import { createSocket } from 'node:dgram';
import { once } from 'node:events';
import { writeFileSync } from 'node:fs';
import { createServer } from 'node:net';
import dnsPacket from 'dns-packet';
import { scratchDir } from './scratch.js';

const [SERVER_FAILURE, NAME_ERROR] = [2, 3];
const MAX_DATAGRAM = 512;

/** Puts other content in the place of a file, within the mount namespace only. */
export function overlay(path, content) {
  const file = `${scratchDir()}/overlay`;
  writeFileSync(file, content);
  execFileSync('mount', ['--bind', file, path]);
}

/**
 * `names` gives for each name its IPv4 addresses, or `silent`, `failing` or `referred`. A list that `isUdpOnly` is
 * refused over TCP, and one that `isCutAnywhere` is truncated within a record.
 */
export async function startNameServer(more = '') {
  const [socket, names] = [createSocket('udp4').unref(), new Map()];
  overlay('/etc/resolv.conf', `nameserver 127.0.0.1\noptions timeout:2 attempts:1\n${more}`);
  overlay('/etc/nsswitch.conf', 'hosts: files dns\n');
  const replyTo = ({ id, questions }) => {
    const [{ name, type }] = questions;
    const known = names.get(name);
    if (known === 'silent') return undefined;
    if (known === 'referred') return { type: 'response', id, questions };
    const answers = Array.isArray(known) && type === 'A' ? known.map((data) => ({ name, type, data })) : [];
    const flags = dnsPacket.RECURSION_AVAILABLE | (known === 'failing' ? SERVER_FAILURE : known ? 0 : NAME_ERROR);
    return { type: 'response', id, flags, questions, answers };
  };
  socket.on('message', (bytes, { address, port }) => {
    const reply = replyTo(dnsPacket.decode(bytes));
    if (!reply) return;
    const truncated = { ...reply, flags: reply.flags | dnsPacket.TRUNCATED_RESPONSE, answers: [] };
    if (names.get(reply.questions[0].name)?.isCutAnywhere) truncated.answers = reply.answers;
    const encoded = dnsPacket.encode(dnsPacket.encodingLength(reply) > MAX_DATAGRAM ? truncated : reply);
    socket.send(encoded.subarray(0, MAX_DATAGRAM), port, address);
  });
  const tcp = createServer((stream) =>
    stream
      .unref()
      .on('error', () => {})
      .on('data', (bytes) => {
        const query = dnsPacket.streamDecode(bytes);
        if (names.get(query.questions[0].name).isUdpOnly) return stream.resetAndDestroy();
        // In two pieces, of which the first ends within the length.
        const framed = dnsPacket.streamEncode(replyTo(query));
        stream.write(framed.subarray(0, 1));
        setTimeout(() => stream.write(framed.subarray(1)), 5);
      }),
  ).unref();
  await Promise.all([once(socket.bind(53, '127.0.0.1'), 'listening'), once(tcp.listen(53, '127.0.0.1'), 'listening')]);
  return names;
}
