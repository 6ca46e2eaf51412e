// What is legal but unwise. The app-tag of a warning is its name.
import type { X509Certificate } from 'node:crypto';
import { Cursor, isOnInterior } from '../../data/cursor.js';
import { DataError } from '../../data/errors.js';
import { type Interior, instancesOf } from '../../data/tree.js';
import { entries, nodeOf, type Place, tacacsPlus, text } from '../../model/navigate.js';
import { expiryOf, parseBundle } from '../../pki/certificates.js';
import { quote } from '../../text/wording.js';

/** RFC 8907, 10.5.1. */
const SHORTEST_WISE_SECRET = 16;
const [PLAIN_PORT, TLS_PORT] = ['49', '300'];
const EXPIRY_NOTICE_MS = 30 * 86_400_000;

export function warningsFor(config: Interior): DataError[] {
  const servers = entries(tacacsPlus(config), 'server');
  return [
    ...servers.flatMap((server) => [...securityWarnings(server)]),
    ...reusedSecrets(servers),
    ...shadowedServers(servers),
    ...certificateWarnings(new Cursor(config), Date.now()),
  ];
}

function warning(name: string, message: string, hint: string, parent: Place, leaf?: string): DataError {
  const [node] = leaf === undefined ? [] : instancesOf(nodeOf(parent, leaf));
  const place = node ? new Cursor(node, parent) : parent;
  return new DataError('invalid-value', message, { appTag: name, hint, path: place.path(), at: place.at });
}

function usesTls(server: Place): boolean {
  return nodeOf(server, 'server-authentication') !== undefined;
}

function nameOf(server: Place): string {
  return quote(text(server, 'name') ?? '');
}

function* securityWarnings(server: Place): Generator<DataError> {
  const [secret, port] = [text(server, 'shared-secret'), text(server, 'port')];
  if (usesTls(server) && port === PLAIN_PORT)
    yield warning(
      'tls-on-port-49',
      'TLS is used on port 49, where servers expect no TLS',
      'TACACS+ over TLS has port 300 (RFC 9887)',
      server,
      'port',
    );
  if (secret === undefined) return;
  const aboutSecret = (name: string, message: string, hint: string): DataError =>
    warning(name, message, hint, server, 'shared-secret');
  yield aboutSecret(
    'obfuscation',
    'a shared secret gives obfuscation, not encryption',
    'use TLS (RFC 9887) if the server has it',
  );
  if ([...secret].length < SHORTEST_WISE_SECRET)
    yield aboutSecret(
      'short-secret',
      `the shared secret is shorter than ${SHORTEST_WISE_SECRET} characters`,
      'use 32 random characters',
    );
  if (port === TLS_PORT)
    yield warning(
      'obfuscation-on-port-300',
      'a shared secret is used on port 300, where servers expect TLS',
      'TACACS+ without TLS has port 49',
      server,
      'port',
    );
}

function* reusedSecrets(servers: readonly Place[]): Generator<DataError> {
  const firstUse = new Map<string, Place>();
  for (const server of servers) {
    const secret = text(server, 'shared-secret');
    if (secret === undefined) continue;
    const earlier = firstUse.get(secret);
    if (!earlier) firstUse.set(secret, server);
    else if (text(earlier, 'address') !== text(server, 'address'))
      yield warning(
        'reused-secret',
        `the server ${nameOf(earlier)} has the same shared secret`,
        'give each server its own',
        server,
        'shared-secret',
      );
  }
}

/** The client never falls back from TLS to a server without it (RFC 9887, 5.1.1). */
function* shadowedServers(servers: readonly Place[]): Generator<DataError> {
  const firstWithTls = new Map<string, Place>();
  for (const server of servers) {
    const services = text(server, 'server-type')?.split(' ').filter(Boolean) ?? [];
    const shadowed = services.filter((service) => firstWithTls.has(service));
    const ahead = firstWithTls.get(shadowed[0] ?? '');
    if (usesTls(server)) for (const service of services) firstWithTls.set(service, firstWithTls.get(service) ?? server);
    else if (ahead && nodeOf(server, 'shared-secret')) {
      const message = `the server ${nameOf(server)} is never reached for ${shadowed.join(' and ')}: it has no TLS, and comes after ${nameOf(ahead)}, which has`;
      yield warning(
        'unreachable-server',
        message,
        'the client never falls back from TLS; give it TLS or remove it',
        server,
      );
    }
  }
}

function* certificateWarnings(place: Place, now: number): Generator<DataError> {
  for (const certificate of certificatesIn(text(place, 'cert-data'))) {
    const [from, until] = [new Date(certificate.validFrom), expiryOf(certificate)];
    const about = (name: string, state: string, date: Date, hint: string): DataError =>
      warning(
        name,
        `the certificate of ${quote((certificate.subject ?? '').replaceAll('\n', ', '))} ${state} ${date.toISOString().slice(0, 10)}`,
        hint,
        place,
        'cert-data',
      );
    if (until.getTime() < now) yield about('expired-certificate', 'expired on', until, 'replace it');
    else if (from.getTime() > now) yield about('future-certificate', 'is not valid before', from, 'check the clock');
    else if (until.getTime() < now + EXPIRY_NOTICE_MS)
      yield about('expiring-certificate', 'expires on', until, 'renew it');
  }
  for (const node of place.node.children.flatMap(instancesOf)) {
    const child = new Cursor(node, place);
    if (isOnInterior(child)) yield* certificateWarnings(child, now);
  }
}

function certificatesIn(base64: string | undefined): readonly X509Certificate[] {
  try {
    return base64 === undefined ? [] : parseBundle(Buffer.from(base64, 'base64')).certificates;
  } catch {
    // What cannot be read is an error, reported as such.
    return [];
  }
}
