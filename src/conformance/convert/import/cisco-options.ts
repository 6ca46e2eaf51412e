// The options of a server in IOS, NX-OS and EOS, whether they follow its address or stand on lines of their own.
import { decodeNxOsType7, decodeType7, plainSecret } from './secrets.js';
import { type Secret, type SiteServer, wordsOf } from './site.js';

export type Dialect = 'ios' | 'nxos' | 'eos';

const VALUES = { port: 'port', timeout: 'timeout', vrf: 'vrf' } as const;

/** `text` follows the word "key". In IOS and EOS a key in clear is the rest of the line, with any quotes. */
function readKey(text: string, dialect: Dialect): { secret: Secret; rest: string } {
  const [, type = '0', spelt = ''] = /^(?:(0|5|6|7|8a?)\s+(?=\S))?(.*)$/s.exec(text) ?? [];
  const isOneWord = dialect === 'nxos' || type !== '0';
  const [, quoted, word, rest = ''] = (isOneWord ? /^(?:"(.*)"|(\S*))(.*)$/s : /^(.*)/s).exec(spelt) ?? [];
  const value = quoted ?? word ?? '';
  const plain = plainSecret(value);
  if (type === '0' || 'undecodable' in plain) return { secret: plain, rest };
  if (type !== '7') return { secret: { undecodable: `type ${type} cannot be reversed without the device` }, rest };
  return { secret: dialect === 'nxos' ? decodeNxOsType7(value) : decodeType7(value), rest };
}

/** Gives whether every option was understood. */
export function readOptions(text: string, dialect: Dialect, server: Partial<SiteServer>): boolean {
  const [, before = text, keyText] = /^(.*?)(?:^|\s)key\s+(.*)$/s.exec(text) ?? [];
  const key = keyText === undefined ? undefined : readKey(keyText, dialect);
  if (key) server.secret = key.secret;
  const words = wordsOf(`${before} ${key?.rest ?? ''}`);
  let isWhole = true;
  for (let at = 0; at < words.length; at++) {
    const word = words[at] ?? '';
    server.usesTls ||= word === 'tls' || undefined;
    if (word === 'single-connection') server.singleConnection = true;
    else if (Object.hasOwn(VALUES, word)) server[VALUES[word as keyof typeof VALUES]] = words[++at];
    else isWhole = false;
  }
  return isWhole;
}
