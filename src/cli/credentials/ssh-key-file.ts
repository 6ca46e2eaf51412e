import { createPublicKey, type KeyObject } from 'node:crypto';
import { formatPublicKey, sshPublicKeyOf } from '../../netconf/ssh/keys.js';

const RFC_4716 = /^---- BEGIN SSH2 PUBLIC KEY ----[ \t]*\n(.*?)^---- END SSH2 PUBLIC KEY ----/gms;
const PEM = /^-----BEGIN (RSA )?PUBLIC KEY-----.*?-----END (RSA )?PUBLIC KEY-----/gms;

function fromRfc4716(body: string): string {
  const blob = Buffer.from(body.replaceAll('\\\n', '').replace(/^.*:.*/gm, ''), 'base64');
  const algorithm = blob.length < 4 ? '' : blob.toString('latin1', 4, 4 + Math.min(64, blob.readUInt32BE()));
  if (!/^[\w@.-]+$/.test(algorithm)) throw new Error('the RFC 4716 block holds no SSH key');
  return formatPublicKey({ algorithm, blob });
}

function fromPem(block: string): string {
  let key: KeyObject;
  try {
    key = createPublicKey(block);
  } catch {
    throw new Error('the PEM block holds no public key');
  }
  return formatPublicKey(sshPublicKeyOf(key));
}

/** Turns each RFC 4716 or PEM key into an OpenSSH line. Every line keeps its number. */
export function asOpenSshLines(text: string): string[] {
  const inPlace = (block: string, line: string): string => line + block.replace(/.+/g, '');
  return text
    .replace(/\r\n?/g, '\n')
    .replace(RFC_4716, (block, body: string) => inPlace(block, fromRfc4716(body)))
    .replace(PEM, (block) => inPlace(block, fromPem(block)))
    .split('\n');
}
