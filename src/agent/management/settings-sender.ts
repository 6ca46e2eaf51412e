import type { LoginPolicy } from '../../aaa/shell.js';
import { digestOf } from '../../pki/by-content.js';
import type { ServerSettings, TlsCredentials } from '../../tacacs/settings.js';
import type { Table, Target } from '../../tacacs/table.js';
import type { CredentialsReference, ServerReference, ServersPart } from '../messages.js';
import type { LoginLink } from './link.js';

/** A part takes the login plane a few milliseconds. Logins are served between one and the next. */
const RUNS_IN_A_PART = 1000;
const PIECES_IN_A_PART = 200;

/** Sends what differs between two tables. Key material that the login plane has already is not sent again. */
export function sendSettings(link: LoginLink, before: Table, after: Table, policy: LoginPolicy): void {
  let part = new Part();
  const asked = new Set<string>();
  const sendMaterial = (): void => {
    const unasked = [...part.pieces.keys()].filter((digest) => !asked.has(digest) && asked.add(digest));
    const lacking = unasked.length > 0 ? link.call('lackingMaterial', unasked) : [];
    if (lacking.length > 0)
      link.call(
        'stageMaterial',
        lacking.map((digest) => [digest, part.pieces.get(digest) as object] as const),
      );
  };
  let run: { from: number; count: number } | undefined;
  for (const target of after.targets) {
    if (run && before.targets[run.from + run.count] === target) {
      run.count++;
      continue;
    }
    if (part.servers.runs.length === RUNS_IN_A_PART || part.pieces.size >= PIECES_IN_A_PART) {
      sendMaterial();
      link.begin('stageServers', JSON.stringify(part.servers));
      part = new Part();
    }
    const from = before.positionOf(target.settings.name);
    run = before.targets[from] === target ? { from, count: 1 } : undefined;
    part.servers.runs.push(run ?? part.referenceTo(target));
  }
  sendMaterial();
  link.post('applySettings', { servers: JSON.stringify(part.servers), options: after.options, policy });
}

/** Its settings cross as they are, which saves a copy. */
const hasSharedSecret = (server: ServerSettings): server is ServerSettings & { tls?: undefined } => !server.tls;

class Part {
  readonly servers: ServersPart = { runs: [], credentials: [] };
  /** The key material that the credentials name, by digest. */
  readonly pieces = new Map<string, object>();
  readonly #positions = new Map<TlsCredentials, number>();

  referenceTo({ settings, credentials, unsupported }: Target): ServerReference {
    const server = unsupported === undefined ? settings : { ...settings, unsupported };
    return hasSharedSecret(server) ? server : { ...server, tls: credentials && this.#positionOf(credentials.settings) };
  }

  #positionOf(tls: TlsCredentials): number {
    const position = this.#positions.get(tls) ?? this.servers.credentials.push(this.#named(tls)) - 1;
    this.#positions.set(tls, position);
    return position;
  }

  #named({ identity, trust, cipherSuites }: TlsCredentials): CredentialsReference {
    const digest = (piece: object | undefined): string | undefined => {
      if (piece) this.pieces.set(digestOf(piece), piece);
      return piece && digestOf(piece);
    };
    return {
      identity: digest(identity),
      caCertificates: digest(trust.caCertificates),
      serverCertificates: digest(trust.serverCertificates),
      rawPublicKeys: digest(trust.rawPublicKeys),
      psk: trust.psk,
      cipherSuites,
    };
  }
}
