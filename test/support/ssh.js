// An SSH server on loopback, and the clients that the transport's tests point at it.

import { EventEmitter } from 'node:events';
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import ssh2 from 'ssh2';
import { FrameDecoder, frame } from '../../dist/netconf/framing.js';
import { formatPublicKey, generateSshKey } from '../../dist/netconf/ssh/keys.js';
import { SshServer } from '../../dist/netconf/ssh/server.js';
import { run } from './cli.js';
import { scratchDir } from './scratch.js';

export const PASSWORD = 'correct horse';
export const hostKey = generateSshKey();
export const userKey = generateSshKey('alice');

const dir = scratchDir();
const knownHostsFile = join(dir, 'known_hosts');
export const userKeyFile = join(dir, 'id');
writeFileSync(knownHostsFile, `agent ${formatPublicKey(hostKey)}\n`);
writeFileSync(userKeyFile, userKey.privateKey, { mode: 0o600 });

/** Serves user alice until the test ends, echoing by default. `events` emits `channel` and the server's events. */
export async function startServer(t, { keys = [userKey], onChannel = (stream) => stream.pipe(stream), ...rest } = {}) {
  const events = new EventEmitter();
  const server = new SshServer({
    hostKey: hostKey.privateKey,
    authenticator: {
      password: async (user, password) => (user === 'alice' && password === PASSWORD ? { user } : undefined),
      publicKey: (user, { blob }) =>
        user === 'alice' && keys.some((key) => key.blob.equals(blob)) ? { user } : undefined,
    },
    onChannel(...args) {
      events.emit('channel', ...args);
      onChannel(...args);
    },
    onEvent: (event) => events.emit(event.type, event),
    ...rest,
  });
  const { port } = await server.listen('127.0.0.1', 0);
  t.after(() => server.close(0));
  return { server, port, events };
}

/** A channel handler that says hello, and calls `answer(request, send, stream)` for each request. */
export function netconfPeer(answer, versions = ['1.0', '1.1']) {
  return (stream) => {
    const decoder = new FrameDecoder(1 << 26);
    const send = (xml) => stream.write(frame(xml, decoder.framing));
    const offers = versions.map((version) => `<capability>urn:ietf:params:netconf:base:${version}</capability>`);
    const content = `<capabilities>${offers.join('')}</capabilities><session-id>7</session-id>`;
    send(`<hello xmlns="urn:ietf:params:xml:ns:netconf:base:1.0">${content}</hello>`);
    stream.on('data', (bytes) => {
      decoder.push(bytes);
      for (let xml = decoder.next(); xml !== undefined; xml = decoder.next()) {
        if (xml.includes('message-id')) answer(xml, send, stream);
        else if (xml.includes('base:1.1') && versions.includes('1.1')) decoder.framing = 'chunked';
      }
    });
  };
}

/** Answers a request with its own content. */
export const mirror = (request, send) => send(request.replace(/(<\/?(?:nc:)?rpc)([ >])/g, '$1-reply$2'));

/** OpenSSH, kept from the user's own settings, keys and agent. */
export function openSsh(port, { key = userKeyFile, args = [], command = ['-s', 'netconf'], input } = {}) {
  const settings = [
    'BatchMode=yes',
    'IdentitiesOnly=yes',
    'IdentityAgent=none',
    'HostKeyAlias=agent',
    'GlobalKnownHostsFile=/dev/null',
    `UserKnownHostsFile=${knownHostsFile}`,
  ].flatMap((setting) => ['-o', setting]);
  const target = ['-p', String(port), 'alice@127.0.0.1'];
  return run('ssh', ['-F', '/dev/null', '-i', key, ...settings, ...args, ...target, ...command], { input });
}

/** A logged-in ssh2 client. */
export async function connectSsh(t, port, options = { password: PASSWORD }) {
  const client = new ssh2.Client().on('error', () => {});
  t.after(() => client.destroy());
  client.connect({ host: '127.0.0.1', port, username: 'alice', readyTimeout: 0, ...options });
  await new Promise((resolve, reject) => {
    client.on('ready', resolve).on('error', reject);
    client.on('close', () => reject(new Error('closed before login')));
  });
  return client;
}

export const openChannel = (client, name = 'netconf') =>
  new Promise((resolve, reject) => client.subsys(name, (error, channel) => (error ? reject(error) : resolve(channel))));
