import { WeakValueMap } from '../../pki/by-content.js';
import type { ClientIdentity, ServerSettings, TlsCredentials } from '../../tacacs/settings.js';
import { type Options, Table, type Target, targetOf } from '../../tacacs/table.js';
import type { ServerReference, ServerRun, ServerRuns } from '../messages.js';

/** Puts a table of servers together from the parts that the management plane sends. They were checked there. */
export class SettingsReceiver {
  readonly #material = new WeakValueMap<object>();
  /** Keeps key material from being collected before a server refers to it. */
  #reserved: object[] = [];
  #staged: Target[] = [];
  readonly #credentials = new Map<string, TlsCredentials>();

  constructor(private readonly inEffect: () => Table) {}

  lacking(digests: readonly string[]): string[] {
    return digests.filter((digest) => {
      const piece = this.#material.get(digest);
      return !(piece && this.#reserved.push(piece));
    });
  }

  stageMaterial(pieces: readonly (readonly [digest: string, piece: object])[]): void {
    for (const [digest, piece] of pieces) this.#reserved.push(this.#material.set(digest, piece));
  }

  stage(servers: ServerRuns): void {
    const table = this.inEffect();
    for (const run of JSON.parse(servers) as ServerRun[]) {
      if ('name' in run)
        this.#staged.push({ ...targetOf(this.#resolve(run), table.find(run.name)), unsupported: run.unsupported });
      else for (let at = run.from; at < run.from + run.count; at++) this.#staged.push(table.targets[at] as Target);
    }
  }

  finish(options: Options): Table {
    const table = new Table(this.#staged, options, this.inEffect());
    this.discard();
    return table;
  }

  discard(): void {
    this.#staged = [];
    this.#reserved = [];
    this.#credentials.clear();
  }

  /** Servers with the same credentials get the same object, whose digest is then known. */
  #resolve(server: ServerReference): ServerSettings {
    if (!server.tls) return server as ServerSettings;
    const key = JSON.stringify(server.tls);
    const tls = this.#credentials.get(key) ?? this.#credentialsOf(server.tls);
    this.#credentials.set(key, tls);
    return { ...server, tls };
  }

  #credentialsOf(tls: NonNullable<ServerReference['tls']>): TlsCredentials {
    const piece = <Piece>(digest: string | undefined): Piece | undefined => {
      const known = digest === undefined ? undefined : this.#material.get(digest);
      if (digest !== undefined && !known) throw new Error('key material was not sent');
      return known as Piece | undefined;
    };
    const trust = {
      caCertificates: piece<Uint8Array[]>(tls.caCertificates),
      serverCertificates: piece<Uint8Array[]>(tls.serverCertificates),
      rawPublicKeys: piece<Uint8Array[]>(tls.rawPublicKeys),
      psk: tls.psk,
    };
    return { identity: piece<ClientIdentity>(tls.identity), trust, cipherSuites: tls.cipherSuites };
  }
}
