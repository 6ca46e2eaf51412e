import type { LoginPolicy } from '../../aaa/shell.js';
import { digestOf } from '../../pki/by-content.js';
import type { Table, Target } from '../../tacacs/table.js';
import type { ServerReference, ServerRun } from '../messages.js';
import type { LoginLink } from './link.js';

/** A part takes the login plane a few milliseconds. Logins are served between one and the next. */
const RUNS_IN_A_PART = 1000;
const PIECES_IN_A_PART = 200;

/** Sends what differs between two tables. Key material that the login plane has already is not sent again. */
export function sendSettings(link: LoginLink, before: Table, after: Table, policy: LoginPolicy): void {
  let servers: ServerRun[] = [];
  const pieces = new Map<string, object>();
  const asked = new Set<string>();
  const sendMaterial = (): void => {
    const unasked = [...pieces.keys()].filter((digest) => !asked.has(digest) && asked.add(digest));
    const lacking = unasked.length > 0 ? link.call('lackingMaterial', unasked) : [];
    if (lacking.length > 0)
      link.call(
        'stageMaterial',
        lacking.map((digest) => [digest, pieces.get(digest) as object] as const),
      );
    pieces.clear();
  };
  let run: { from: number; count: number } | undefined;
  for (const target of after.targets) {
    if (run && before.targets[run.from + run.count] === target) {
      run.count++;
      continue;
    }
    if (servers.length === RUNS_IN_A_PART || pieces.size >= PIECES_IN_A_PART) {
      sendMaterial();
      link.begin('stageServers', JSON.stringify(servers));
      servers = [];
    }
    const from = before.positionOf(target.settings.name);
    run = before.targets[from] === target ? { from, count: 1 } : undefined;
    servers.push(run ?? referenceTo(target, pieces));
  }
  sendMaterial();
  link.post('applySettings', { servers: JSON.stringify(servers), options: after.options, policy });
}

function referenceTo({ settings, unsupported }: Target, pieces: Map<string, object>): ServerReference {
  const server = unsupported === undefined ? settings : { ...settings, unsupported };
  const { tls } = server;
  if (!tls) return server as ServerReference;
  const named = (piece: object | undefined): string | undefined => {
    if (piece) pieces.set(digestOf(piece), piece);
    return piece && digestOf(piece);
  };
  const { identity, trust, cipherSuites } = tls;
  return {
    ...server,
    tls: {
      identity: named(identity),
      caCertificates: named(trust.caCertificates),
      serverCertificates: named(trust.serverCertificates),
      rawPublicKeys: named(trust.rawPublicKeys),
      psk: trust.psk,
      cipherSuites,
    },
  };
}
