import assert from 'node:assert/strict';
import { execFileSync } from 'node:child_process';
import { generateKeyPairSync } from 'node:crypto';
import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { test } from 'node:test';
import fc from 'fast-check';
import ssh2 from 'ssh2';
import { trustFingerprint, trustKnownHosts } from '../../dist/netconf/client/known-hosts.js';
import { fingerprint, formatPublicKey, generateSshKey, parsePublicKeyLine } from '../../dist/netconf/ssh/keys.js';
import { needs } from '../support/peers.js';
import { scratchDir } from '../support/scratch.js';

const key = generateSshKey('admin');
const other = generateSshKey();
const line = formatPublicKey(key);
const keygen = (...args) => execFileSync('ssh-keygen', args, { encoding: 'utf8', stdio: 'pipe' });

function saved(content) {
  const file = join(scratchDir(), 'file');
  writeFileSync(file, content, { mode: 0o600 });
  return file;
}

test('every generated key parses back, also one that starts with a zero byte', () => {
  for (let count = 0, seenZero = false; count < 16 || !seenZero; count++) {
    const { privateKey, blob } = generateSshKey('c'.repeat(count % 16));
    assert.deepEqual(ssh2.utils.parseKey(privateKey).getPublicSSH(), blob);
    seenZero ||= blob.at(-32) === 0;
  }
});

test('ssh-keygen reads a generated key, and gives the same fingerprint', needs('ssh'), () => {
  const file = saved(key.privateKey);
  assert.equal(keygen('-y', '-f', file), `${line} admin\n`);
  assert.equal(keygen('-l', '-f', file).split(' ')[1], fingerprint(key.blob));
});

test('a public key line is read as people save it', () => {
  const expected = { algorithm: 'ssh-ed25519', blob: key.blob, comment: 'my laptop' };
  assert.deepEqual(parsePublicKeyLine(`\ufeff ${line}\tmy laptop \r\n`), expected);
});

test('what is not a usable public key is refused with the cause', () => {
  const pem = generateKeyPairSync('rsa', { modulusLength: 1024 }).privateKey.export({ type: 'pkcs1', format: 'pem' });
  for (const [text, cause] of [
    [key.privateKey, /private key/],
    ['\n', /empty/],
    [Buffer.from(line, 'utf16le').toString(), /UTF-16/],
    ['---- BEGIN SSH2 PUBLIC KEY ----\nAAAA', /not a whole public key/],
    [`${line}\n${line}`, /several lines/],
    [`from="192.0.2.1" ${line}`, /no options/],
    [line.slice(0, -4), /not a whole ssh-ed25519/],
    [line.replace('ssh-ed25519', 'ssh-rsa'), /not a whole ssh-rsa/],
    ['ssh-dss AAAA', /not one of/],
    [`ssh-rsa ${ssh2.utils.parseKey(pem).getPublicSSH().toString('base64')}`, /1024 bits/],
  ]) {
    assert.throws(() => parsePublicKeyLine(text), cause);
  }
});

test('a key with any byte changed outside its point is refused', () => {
  const property = fc.property(fc.nat(key.blob.length - 33), fc.integer({ min: 1, max: 255 }), (index, mask) => {
    const blob = Buffer.from(key.blob);
    blob[index] ^= mask;
    assert.throws(() => parsePublicKeyLine(formatPublicKey({ ...key, blob })), /not a whole/);
  });
  fc.assert(property, { seed: 4253 });
});

test('a fingerprint trusts its key only', () => {
  const check = trustFingerprint(fingerprint(key.blob));
  assert.equal(check.verifyHostKey(key.blob), true);
  assert.throws(() => check.verifyHostKey(other.blob), /the host key is SHA256:.*, not SHA256:/);
  assert.throws(() => trustFingerprint('MD5:aa:bb'), /43 base64/);
});

test('known hosts match as in OpenSSH, plain and hashed', needs('ssh'), () => {
  const plain = `# note\nRouter,192.0.2.1 ${line}\n[router]:830 ${line} c\n*.example,!bad.example,sw? ${line}\n`;
  const file = saved(plain);
  keygen('-H', '-f', file);
  const hashed = readFileSync(file, 'utf8');
  assert.match(hashed, /^\|1\|/m);
  const listed = [
    ['ROUTER', 22],
    ['192.0.2.1', 22],
    ['router', 830],
    ['a.b.example', 22],
    ['sw1', 22],
  ];
  const unlisted = [
    ['router', 831],
    ['192.0.2.1', 830],
    ['192.0.2.10', 22],
    ['bad.example', 22],
    ['sw', 22],
  ];
  for (const text of [plain, hashed, `\ufeff${plain.replaceAll('\n', '\r\n')}`]) {
    for (const target of listed) assert.equal(trustKnownHosts(text, ...target).verifyHostKey(key.blob), true);
    for (const target of unlisted)
      assert.throws(() => trustKnownHosts(text, ...target).verifyHostKey(key.blob), /no key/);
  }
});

test('a changed key, a revoked key and an authority are not trusted', () => {
  const verify = (text, { blob }) => trustKnownHosts(text, 'r', 22).verifyHostKey(blob);
  assert.throws(() => verify(`\nr ${line}`, other), /differs from the one on line 2/);
  assert.throws(() => verify(`r ${line}\n@revoked * ${line}`, key), /revoked on line 2/);
  assert.throws(() => verify(`@cert-authority * ${line}`, key), /no key/);
});

test('known hosts in UTF-16 are refused by name', () => {
  assert.throws(() => trustKnownHosts(Buffer.from(`r ${line}`, 'utf16le').toString(), 'r', 22), /UTF-16/);
});

test('wildcards match what the same regular expression does', () => {
  const word = (...units) => fc.string({ unit: fc.constantFrom(...units), minLength: 1, maxLength: 5 });
  const property = fc.property(word('a', 'b', '*', '?'), word('a', 'b'), (pattern, host) => {
    const expected = new RegExp(`^${pattern.replaceAll('?', '.').replaceAll('*', '.*')}$`).test(host);
    assert.equal(trustKnownHosts(`${pattern} ${line}`, host, 22).preferredHostKeys.length, Number(expected));
  });
  fc.assert(property, { seed: 22, numRuns: 1000 });
});
