import { WeakValueMap } from '../../pki/by-content.js';
import type { ClientIdentity, ServerSettings, TlsCredentials } from '../../tacacs/settings.js';
import { type Options, Table, type Target, targetOf } from '../../tacacs/table.js';
import type { CredentialsReference, ServersPart, ServersPartJson } from '../messages.js';

/** Puts a table of servers together from the parts that the management plane sends. They were checked there. */
export class SettingsReceiver {
  readonly #material = new WeakValueMap<object>();
  /** Keeps key material from being collected before a server refers to it. */
  #reserved: object[] = [];
  #staged: Target[] = [];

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

  stage(servers: ServersPartJson): void {
    const table = this.inEffect();
    const part = JSON.parse(servers) as ServersPart;
    const credentials = part.credentials.map((reference) => this.#credentialsOf(reference));
    for (const run of part.runs) {
      if (!('name' in run)) {
        for (let at = run.from; at < run.from + run.count; at++) this.#staged.push(table.targets[at] as Target);
        continue;
      }
      // Changed in place, since copying what was just parsed takes longer than parsing it.
      const settings = run.tls === undefined ? run : Object.assign(run, { tls: credentials[run.tls] });
      const target = targetOf(settings as ServerSettings, table.find(run.name));
      this.#staged.push(run.unsupported === undefined ? target : { ...target, unsupported: run.unsupported });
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
  }

  #credentialsOf(tls: CredentialsReference): TlsCredentials {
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
