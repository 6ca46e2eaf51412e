import type { Socket } from 'node:net';
import { oncePerContent } from '../../pki/by-content.js';
import { expiryOf } from '../../pki/certificates.js';
import { TrustStore } from '../../pki/path/trust-store.js';
import type { TlsCredentials } from '../settings.js';
import type { Engine, Handshake, Material } from './engine.js';
import { gnutlsEngine, needsGnutls } from './gnutls.js';
import { earliest, readMaterial } from './material.js';
import { nodeEngine } from './node.js';

const NO_CERTIFICATES = new TrustStore([]);

const engineFor = (material: Material): Engine => (needsGnutls(material) ? gnutlsEngine : nodeEngine)(material);

/** One set of TLS settings. Nothing is parsed, and no TLS context is built, before it is needed. */
export class Credentials {
  #material: ReturnType<typeof readMaterial> | undefined;
  #engine: Engine | undefined;
  #isChecked = false;

  constructor(readonly settings: TlsCredentials) {}

  get material(): Material {
    return this.#read();
  }

  get expiry(): { readonly client?: Date; readonly anchors?: Date } {
    const { identity, trust } = this.#read();
    return {
      client: earliest(identity?.type === 'certificate' ? identity.chain.map(expiryOf) : []),
      anchors: trust.expiry,
    };
  }

  /** Throws a `SettingsError` unless the TLS library takes all of it. Trusted certificates are not its concern. */
  check(): void {
    if (this.#isChecked) return;
    const { material } = this;
    const { rawKeys, psk } = material.trust;
    engineFor({ ...material, trust: { authorities: NO_CERTIFICATES, pins: NO_CERTIFICATES, crls: [], rawKeys, psk } });
    this.#isChecked = true;
  }

  handshake(socket: Socket, serverName?: string, ticket?: Buffer): Promise<Handshake> {
    this.#engine ??= engineFor(this.material);
    return this.#engine(socket, serverName, ticket);
  }

  #read(): ReturnType<typeof readMaterial> {
    this.#material ??= readMaterial(this.settings);
    return this.#material;
  }
}

/** Equal settings give the very same object for as long as anything uses it. */
export const credentialsFor = oncePerContent((settings: TlsCredentials) => new Credentials(settings));
