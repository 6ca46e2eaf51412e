// Plain words for the ways in which a server turns a handshake down.
import { codeOf, messageOf } from '../errors.js';
import { Fault } from '../fault.js';
import type { Material } from './engine.js';

const OUR_CREDENTIALS = /ALERT_.*(CERTIFICATE|UNKNOWN_CA|ACCESS_DENIED)/;
const WRONG_PSK =
  /ALERT_(DECRYPT_ERROR|ILLEGAL_PARAMETER|UNKNOWN_PSK_IDENTITY|BAD_RECORD_MAC|HANDSHAKE_FAILURE|INTERNAL_ERROR)/;

/** OpenSSL's code for an error, which Node leaves out of those that it meets while writing. */
function reasonOf(error: unknown): string {
  const reason = /SSL routines:[^:]*:([^:]+)/.exec(messageOf(error))?.[1] ?? codeOf(error).replace(/^ERR_SSL_/, '');
  return reason.toUpperCase().replaceAll(' ', '_');
}

const inWords = (reason: string): string =>
  reason
    .replace(/.*ALERT_/, '')
    .replaceAll('_', ' ')
    .toLowerCase();

/** The server would not take our certificate or raw key; `how` says how it showed that. */
export function refusedIdentity({ identity }: Material, how: string): Fault {
  if (identity?.type === 'raw-public-key') {
    const advice = "Add this client's public key to those that the server trusts.";
    return new Fault('identity', `the server refused our raw public key (${how})`, advice, { counter: 'rpkErrors' });
  }
  const [message, advice] =
    identity?.type === 'certificate'
      ? ['refused our certificate', 'Check that it is in date, and that the server trusts its CA and its name.']
      : ['wants a client certificate', 'Configure a certificate as the client identity.'];
  return new Fault('identity', `the server ${message} (${how})`, advice, { counter: 'certErrors' });
}

/** In TLS 1.3 the server judges the client after the client has finished, so its alert meets the first read. */
export function lateRefusal(error: unknown, material: Material): Fault | undefined {
  const reason = reasonOf(error);
  const refused = OUR_CREDENTIALS.test(reason) || /ALERT_(HANDSHAKE_FAILURE|DECRYPT_ERROR)/.test(reason);
  return refused ? refusedIdentity(material, inWords(reason)) : undefined;
}

export function handshakeFault(error: unknown, material: Material): Fault {
  const reason = reasonOf(error);
  const { identity, trust } = material;
  if (/PROTOCOL_VERSION|UNSUPPORTED_PROTOCOL/.test(reason))
    return new Fault(
      'handshake',
      'the server does not offer TLS 1.3',
      'Enable TLS 1.3 on it; RFC 9887 allows no less.',
    );
  if (/WRONG_VERSION_NUMBER|PACKET_LENGTH_TOO_LONG/.test(reason))
    return new Fault('handshake', 'the server does not speak TLS on this port', 'Use its TLS port, usually 300.');
  if (/UNRECOGNIZED_NAME/.test(reason))
    return new Fault('handshake', 'the server does not know the name sent by SNI', 'Check the domain name and SNI.');
  if (identity?.type === 'psk' && WRONG_PSK.test(reason)) {
    const advice = 'Check that the key, its identity and its hash are the same on the server.';
    return new Fault('handshake', `the server refused the pre-shared key (${inWords(reason)})`, advice);
  }
  if (/UNSUPPORTED_CERTIFICATE/.test(reason) && (identity?.type === 'raw-public-key' || trust.rawKeys.length > 0)) {
    const advice = 'Enable raw public keys on the server, or use certificates.';
    return new Fault('handshake', 'the server does not accept raw public keys', advice, { counter: 'rpkErrors' });
  }
  if (OUR_CREDENTIALS.test(reason)) return refusedIdentity(material, inWords(reason));
  if (reason === 'KEY_USAGE_VIOLATION') {
    const advice = 'Reissue it with the digitalSignature key usage.';
    return new Fault('handshake', "the server's certificate may not be used to sign", advice, {
      counter: 'certErrors',
    });
  }
  const closed = reason === 'ECONNRESET' || reason === 'EPIPE';
  const detail = closed ? 'the server closed the connection' : inWords(reason) || messageOf(error);
  const advice =
    'Check that this port speaks TLS 1.3, that the server knows this client, and that a cipher suite is shared.';
  return new Fault('handshake', `the TLS handshake failed: ${detail}`, advice);
}
