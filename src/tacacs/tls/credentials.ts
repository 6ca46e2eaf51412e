import type { Socket } from 'node:net';
import { oncePerContent } from '../../pki/by-content.js';
import { expiryOf } from '../../pki/certificates.js';
import type { TlsCredentials } from '../settings.js';
import type { Engine, Handshake, Material } from './engine.js';
import { gnutlsEngine, needsGnutls } from './gnutls.js';
import { earliest, readMaterial } from './material.js';
import { nodeEngine } from './node.js';

const ENGINES = {
  gnutls: { create: gnutlsEngine, acceptedAuthorities: new WeakSet<object>() },
  node: { create: nodeEngine, acceptedAuthorities: new WeakSet<object>() },
};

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

  /** Throws a `SettingsError` unless the TLS library takes all of it. It is shown a list of CAs only once. */
  check(): void {
    if (this.#isChecked) return;
    const { material } = this;
    const { authorities, rawKeys, psk } = material.trust;
    const { create, acceptedAuthorities } = this.#library;
    const unseen = acceptedAuthorities.has(authorities) ? [] : authorities;
    create({ ...material, trust: { authorities: unseen, anchors: [], pins: [], crls: [], rawKeys, psk } });
    acceptedAuthorities.add(authorities);
    this.#isChecked = true;
  }

  handshake(socket: Socket, serverName?: string, ticket?: Buffer): Promise<Handshake> {
    this.#engine ??= this.#library.create(this.material);
    return this.#engine(socket, serverName, ticket);
  }

  get #library(): (typeof ENGINES)[keyof typeof ENGINES] {
    return needsGnutls(this.material) ? ENGINES.gnutls : ENGINES.node;
  }

  #read(): ReturnType<typeof readMaterial> {
    this.#material ??= readMaterial(this.settings);
    return this.#material;
  }
}

/** Equal settings give the very same object for as long as anything uses it. */
export const credentialsFor = oncePerContent((settings: TlsCredentials) => new Credentials(settings));
