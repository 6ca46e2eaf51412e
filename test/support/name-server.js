// A name server on 127.0.0.1, for tests in a namespace of their own, where it is made the system's.
import { execFileSync } from 'node:child_process';
import { createSocket } from 'node:dgram';
import { once } from 'node:events';
import { writeFileSync } from 'node:fs';
import dnsPacket from 'dns-packet';
import { scratchDir } from './scratch.js';

const [SERVER_FAILURE, NAME_ERROR] = [2, 3];

/** Puts other content in the place of a file, within the mount namespace only. */
export function overlay(path, content) {
  const file = `${scratchDir()}/overlay`;
  writeFileSync(file, content);
  execFileSync('mount', ['--bind', file, path]);
}

/** `names` gives for each name its IPv4 addresses, or `silent` or `failing`. */
export async function startNameServer(more = '') {
  const [socket, names] = [createSocket('udp4').unref(), new Map()];
  overlay('/etc/resolv.conf', `nameserver 127.0.0.1\noptions timeout:2 attempts:1\n${more}`);
  overlay('/etc/nsswitch.conf', 'hosts: files dns\n');
  socket.on('message', (bytes, { address, port }) => {
    const { id, questions } = dnsPacket.decode(bytes);
    const [{ name, type }] = questions;
    const known = names.get(name);
    if (known === 'silent') return;
    const answers = Array.isArray(known) && type === 'A' ? known.map((data) => ({ name, type, data })) : [];
    const flags = dnsPacket.RECURSION_AVAILABLE | (known === 'failing' ? SERVER_FAILURE : known ? 0 : NAME_ERROR);
    socket.send(dnsPacket.encode({ type: 'response', id, flags, questions, answers }), port, address);
  });
  await once(socket.bind(53, '127.0.0.1'), 'listening');
  return names;
}
