// The certificates that the settings name: the agent's own, and the CAs of its clients.
import { constants } from 'node:crypto';
import type { SecureContextOptions, TLSSocket } from 'node:tls';
import { type ClientTrust, certificateLogin } from '../../authentication/certificates.js';
import type { User } from '../../datastore/user.js';
import { sourceOf } from '../../limits/admission.js';
import { chainFrom, parseCertificates } from '../../pki/certificates.js';
import { parsePrivateKey } from '../../pki/keys.js';
import { TrustStore } from '../../pki/path/trust-store.js';
import { ChainReader, judgeChain } from '../../tacacs/tls/node-chain.js';
import { messageOf } from '../../text/wording.js';
import { readNamedFile, StartError } from '../errors.js';
import type { ServerCertificate } from '../settings.js';
import type { AgentContext } from './context.js';

/** No session is resumed, since it would come without the client's chain. */
export function credentials(
  { certificateFile, privateKeyFile }: ServerCertificate,
  what: string,
): SecureContextOptions {
  const { certificates } = parseFile(certificateFile, `${what} certificate`, parseCertificates);
  const key = parseFile(privateKeyFile, `${what} private key`, parsePrivateKey);
  const own = certificates.find((certificate) => certificate.checkPrivateKey(key));
  if (!own)
    throw new StartError(`the key in ${privateKeyFile} is not that of a certificate in ${certificateFile}`, true);
  const cert = chainFrom(own, certificates).join('');
  return {
    cert,
    key: key.export({ format: 'pem', type: 'pkcs8' }),
    minVersion: 'TLSv1.2',
    secureOptions: constants.SSL_OP_NO_TICKET | constants.SSL_OP_NO_RENEGOTIATION,
  };
}

function parseFile<Content>(file: string, what: string, parse: (bytes: Uint8Array) => Content): Content {
  const bytes = readNamedFile(file, what);
  try {
    return parse(bytes);
  } catch (error) {
    throw new StartError(`cannot use the ${what} ${file}: ${messageOf(error)}`, true);
  }
}

export class CertificateLogins {
  readonly #chains = new ChainReader();
  #own: Pick<ClientTrust, 'authorities' | 'crls'>;

  constructor(private readonly context: AgentContext) {
    this.#own = this.#read();
  }

  /** Throws, and keeps what it has, if a file cannot be used. */
  reload(): void {
    this.#own = this.#read();
  }

  /** Logs why there is none. */
  userOf(socket: TLSSocket, via: string): User | undefined {
    const { settings, client, log } = this.context;
    const trust = (): ClientTrust => ({
      authorities: this.#own.authorities,
      crls: [...this.#own.crls, ...client.crls],
      rules: settings.clientCertificates?.certToName ?? [],
    });
    try {
      const claim = { sourceHost: sourceOf(socket) || undefined, via };
      return judgeChain(this.#chains.proofOf(socket), (chain) => certificateLogin(chain, trust, claim));
    } catch (error) {
      log.warn({ source: sourceOf(socket), via, reason: messageOf(error) }, 'certificate login refused');
      return undefined;
    }
  }

  /** Ends the sessions whose certificates have been revoked, or have expired, as often as the CRL files are looked at. */
  sweep(end: (isBarred: (user: User) => boolean) => void): void {
    const isBarred = (user: User): boolean => user.byCertificate === true && !user.isStillValid?.();
    setInterval(end, this.context.settings.crlCheckSeconds * 1000, isBarred).unref();
  }

  #read(): Pick<ClientTrust, 'authorities' | 'crls'> {
    const bundles = (this.context.settings.clientCertificates?.caFiles ?? []).map((file) =>
      parseFile(file, 'CA file', parseCertificates),
    );
    const entries = bundles.flatMap(({ certificates }) =>
      certificates.map((certificate) => ({ certificates: [certificate], crls: [] })),
    );
    return { authorities: new TrustStore(entries), crls: bundles.flatMap(({ crls }) => crls) };
  }
}
