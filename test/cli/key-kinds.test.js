// Keys as a company hands them over, and the hidden and encrypted keys of RFC 9640. OpenSSL makes the files.
import assert from 'node:assert/strict';
import { execFileSync } from 'node:child_process';
import { randomBytes } from 'node:crypto';
import { readFileSync } from 'node:fs';
import { test } from 'node:test';
import fc from 'fast-check';
import { keyPairMembers } from '../../dist/cli/credentials/keystore.js';
import { unpackPkcs12 } from '../../dist/cli/credentials/pkcs12.js';
import { decryptEncryptedData, decryptEnvelopedData } from '../../dist/pki/cms-decryption.js';
import { parsePublicKey, samePair } from '../../dist/pki/keys.js';
import { operatorOf } from '../support/operator.js';
import { needs } from '../support/peers.js';
import { authority, inDays, keyPair, mutualTls } from '../support/pki.js';
import { holds, thrownBy } from '../support/property.js';
import { scratchDir } from '../support/scratch.js';
import { lab, until } from '../support/tacacs.js';
import { fileWith } from '../support/tls-peers.js';

const { ca, labTls } = mutualTls();
const middle = authority('Middle CA', { issuer: ca });
const openssl = (words, input) => execFileSync('openssl', words.split(' '), { input, stdio: 'pipe' });
const envelop = (value, to, more = '') =>
  openssl(`cms -encrypt -binary -outform DER -recip ${fileWith(to.certificate)} ${more}`.trim(), value);
const encrypt = (value, key) =>
  openssl(`cms -EncryptedData_encrypt -binary -outform DER -aes-256-cbc -secretkey ${key.toString('hex')}`, value);

async function withServer(t, tls = labTls) {
  const [operator, server] = [await operatorOf(t), await lab(t, { tls })];
  await operator.ok(`trust import ca ${fileWith(ca.certificate)}`);
  const use = (security) =>
    operator.ok(`server add east 127.0.0.1 --port ${server.port} --timeout 120 --verify ${security}`);
  return { ...operator, use };
}

test(
  'PKCS#12 of any age and encrypted PEM are imported, and a renewal keeps the chain',
  needs('openssl'),
  async (t) => {
    const { ok, use, refuses, json } = await withServer(t);
    const passphrase = fileWith('pässword\r\n');
    let leaf;
    for (const type of ['rsa', 'ec']) {
      leaf = middle.issue(type, { keys: keyPair(type) });
      const [key, certificates] = [fileWith(leaf.privateKey), fileWith(leaf.certificate + middle.certificate)];
      const pack = (how) => fileWith(openssl(`pkcs12 -export -inkey ${key} -in ${certificates} ${how}`));
      const lock = (how) =>
        `${fileWith(openssl(`pkey -in ${key} -aes256 -passout pass:pässword ${how}`))} ${certificates}`;
      const given = [
        pack('-passout pass:pässword'),
        pack('-legacy -passout pass:pässword'),
        pack('-passout pass:'),
        lock('-traditional'),
        lock('-outform PEM'),
      ];
      await Promise.all(
        given.map(async (files, index) => {
          const { stdout } = await ok(`key import ${type}${index} ${files} --passphrase-file ${passphrase}`);
          assert.match(
            stdout,
            /subject +CN=(rsa|ec)\nissuer +CN=Middle CA\nexpires +\d{4}-.*\nSHA-256 +\w\w:.*subject +CN=Middle CA/s,
          );
          assert.doesNotMatch(stdout, /[\w+/]{60}/);
        }),
      );
      if (type === 'rsa')
        await refuses([
          [`key import x ${given[0]} --passphrase-file ${fileWith('wrong')}`, 2, /passphrase is wrong/],
          [`key import x ${given[3]} --passphrase-file ${fileWith('wrong')}`, 2, /passphrase is wrong/],
          [`key import x ${given[1]}`, 2, /--passphrase-file/],
        ]);
    }
    await use('--certificate ec1 --ca ca');
    const renewed = middle.issue('renewed', { keys: leaf, notAfter: inDays(99) });
    assert.match(
      (await ok(`key import ec1 ${fileWith(openssl('x509 -addtrust clientAuth', renewed.certificate))} --verify`))
        .stderr,
      /Verified: east/,
    );
    assert.equal(
      Date.parse((await json('status')).servers[0].health['certificate-expiry'].client),
      renewed.notAfter.getTime(),
    );
    const forServers = middle.issue('web', { keys: leaf, usage: ['server'] });
    assert.match((await ok(`key import ec0 ${fileWith(forServers.certificate)}`)).stderr, /not valid for a TLS client/);
  },
);

test(
  'a generated key is certified by way of a request, is never shown, and outlasts a restart',
  needs('openssl'),
  async (t) => {
    const { ok, use, config, refuses, agent } = await withServer(t);
    for (const algorithm of ['ed25519', 'rsa2048', 'p256']) {
      await ok(`key generate ${algorithm} --algorithm ${algorithm}`);
      const { stdout } = await ok(
        `key csr ${algorithm} --subject CN=r1,O=A\\,B --dns r1.example.net --ip 192.0.2.1,2001:db8::1`,
      );
      const text = String(openssl('req -verify -text -noout', stdout));
      assert.match(
        text,
        /CN ?= ?r1, O ?= ?"?A\\?,B.*Client Auth.*DNS:r1.example.net, IP Address:192.0.2.1, IP Address:2001:DB8:0:0:0:0:0:1/s,
      );
      const signed = openssl(
        `x509 -req -CA ${fileWith(ca.certificate)} -CAkey ${fileWith(ca.privateKey)} -copy_extensions copy -days 9`,
        stdout,
      );
      await ok(`key import ${algorithm} ${fileWith(signed)}`);
    }
    await use('--certificate p256 --ca ca');
    assert.doesNotMatch(JSON.stringify(await config()), /cleartext/);
    const foreign = {
      name: 'x',
      'hidden-private-key': [null],
      'public-key-format': 'ietf-crypto-types:subject-public-key-info-format',
      'public-key': keyPair().publicKey.toString('base64'),
    };
    const sign = JSON.stringify({
      'ietf-keystore:input': {
        'csr-format': 'ietf-crypto-types:p10-csr-format',
        'csr-info': ca.der.toString('base64'),
      },
    });
    await refuses([
      ['key generate p256', 1, /already/],
      ['key csr p256 --subject r1', 2, /TYPE=VALUE/],
      ['post /keystore/asymmetric-keys -', 1, /has no hidden key/, JSON.stringify({ 'asymmetric-key': [foreign] })],
      [
        'invoke /keystore/asymmetric-keys/asymmetric-key=p256/generate-csr -',
        1,
        /not a CertificationRequestInfo/,
        sign,
      ],
    ]);
    await agent.stop();
    const again = await operatorOf(t, { stateDir: agent.stateDir });
    await again.ok('aaa authenticate alice', 'wonderland');
    const seen = [];
    const client = await again.agent.netconf({ onNotification: (xml) => seen.push(xml) });
    await client.rpc(
      '<create-subscription xmlns="urn:ietf:params:xml:ns:netconf:notification:1.0"><startTime>2020-01-01T00:00:00Z</startTime></create-subscription>',
    );

    await until(() => seen.some((xml) => /<name>p256<.*<certificate-expiration><expiration-date>/s.test(xml)));
    assert.match((await again.ok('get /ietf-tls-common:supported-algorithms')).stdout, /TLS_AES_128_GCM_SHA256/);
  },
);

test('an encrypted key works through a chain of a hidden key and both CMS formats', needs('openssl'), async (t) => {
  const psk = { identity: 'device', key: randomBytes(32) };
  const { ok, use, refuses } = await withServer(t, { psk });
  const [master, carrier] = [randomBytes(32), ca.issue('carrier')];
  await ok('key import-psk master --hidden', master.toString('hex'));
  const { 'cleartext-private-key': clear, ...open } = keyPairMembers(carrier.key);
  const wrapped = (by, format, value) => ({
    'encrypted-by': by,
    'encrypted-value-format': `ietf-crypto-types:cms-${format}-data-format`,
    'encrypted-value': value.toString('base64'),
  });
  const keystore = (key, by = { 'asymmetric-key-ref': 'carrier' }) =>
    JSON.stringify({
      'ietf-keystore:keystore': {
        'asymmetric-keys': {
          'asymmetric-key': [
            {
              name: 'carrier',
              ...open,
              'encrypted-private-key': wrapped(
                { 'symmetric-key-ref': 'master' },
                'encrypted',
                encrypt(Buffer.from(clear, 'base64'), key),
              ),
            },
          ],
        },
        'symmetric-keys': {
          'symmetric-key': [
            {
              name: 'device',
              'key-format': 'ietf-crypto-types:octet-string-key-format',
              'encrypted-symmetric-key': wrapped(by, 'enveloped', envelop(psk.key, carrier, '-aes128')),
            },
          ],
        },
      },
    });
  await refuses([
    ['patch /keystore -', 1, /cannot be decrypted/, keystore(randomBytes(32))],
    ['patch /keystore -', 1, /needs asymmetric-key-ref/, keystore(master, { 'symmetric-key-ref': 'master' })],
    ['key import-psk master --hidden', 1, /another name/, master.toString('hex')],
  ]);
  await ok('patch /keystore -', keystore(master));
  await use('--psk device');
  await ok('aaa authenticate alice', 'wonderland');
  assert.match((await ok('key list')).stdout, /carrier +encrypted-key-pair/);
});

test('what openssl cms encrypts is decrypted, and damage is refused in our own words', needs('openssl'), () => {
  const [value, rsa, ec] = [randomBytes(48), ca.issue('r', { keys: keyPair('rsa') }), ca.issue('e')];
  const ways = [
    [rsa, ''],
    [rsa, '-aes256 -stream'],
    [rsa, '-aes128 -keyopt rsa_padding_mode:oaep'],
    [rsa, '-aes192 -keyopt rsa_padding_mode:oaep -keyopt rsa_oaep_md:sha256'],
    [ec, '-aes256'],
    [ec, `-aes128 -keyopt ecdh_kdf_md:sha256 -recip ${fileWith(ca.issue('other').certificate)}`],
  ].map(([to, how]) => [envelop(value, to, how), (der) => decryptEnvelopedData(der, to.key)]);
  ways.push([encrypt(value, value.subarray(16)), (der) => decryptEncryptedData(der, value.subarray(16))]);
  for (const [der, decrypt] of ways) assert.deepEqual(decrypt(der), value);
  holds([fc.constantFrom(...ways), fc.nat(), fc.nat(255)], ([der, decrypt], at, octet) => {
    try {
      decrypt(Buffer.from(der).fill(octet, at % der.length, (at % der.length) + 1));
    } catch (error) {
      assert.match(error.message, /^the (data|value|algorithm) |^RSA-OAEP/);
    }
  });
});

test(
  'a value for another RSA key meets the same fate at each try, and mixed OAEP hashes are named',
  needs('openssl'),
  () => {
    const [ours, other] = ['ours', 'other'].map((name) => ca.issue(name, { keys: keyPair('rsa') }));
    const der = envelop(randomBytes(32), other, '-aes256');
    // With a fresh substitute key each time, about one try in 256 had a valid padding.
    const tries = Array.from({ length: 1000 }, () => thrownBy(() => decryptEnvelopedData(der, ours.key))?.message);
    assert.equal(new Set(tries).size, 1);
    const mixed = '-aes256 -keyopt rsa_padding_mode:oaep -keyopt rsa_oaep_md:sha256 -keyopt rsa_mgf1_md:sha1';
    assert.throws(
      () => decryptEnvelopedData(envelop(randomBytes(32), ours, mixed), ours.key),
      /sha256 and a mask by sha1/,
    );
  },
);

test('a public key with a compressed point belongs to its private key, and to no other', needs('openssl'), () => {
  const pairs = [keyPair(), keyPair(), keyPair('ec', { namedCurve: 'P-384' }), keyPair('ed25519')];
  const compressed = parsePublicKey(openssl('ec -pubout -conv_form compressed', pairs[0].privateKey));
  assert.deepEqual(
    pairs.map(({ key }) => samePair(key, compressed)),
    [true, false, false, false],
  );
});

test('user add takes a public key in the forms of RFC 4716 and PEM', needs('ssh'), async (t) => {
  const { ok, config } = await operatorOf(t);
  for (const type of ['rsa', 'ecdsa']) {
    const file = `${scratchDir()}/key`;
    execFileSync('ssh-keygen', ['-q', '-t', type, '-N', '', '-f', file]);
    const forms = ['RFC4716', 'PKCS8', 'PEM'].map((form) =>
      String(execFileSync('ssh-keygen', ['-e', '-m', form, '-f', `${file}.pub`])),
    );
    await ok(`user add ${type} --ssh-key ${fileWith(forms.join('').replaceAll('\n', '\r\n'))}`);
    const user = (await config())['ietf-system:system'].authentication.user.find(({ name }) => name === type);
    assert.deepEqual(
      user['authorized-key'].map((key) => key['key-data']),
      [readFileSync(`${file}.pub`, 'utf8').split(' ')[1]],
    );
  }
});

test('a PKCS#12 file that lacks an element is called damaged', () => {
  const withoutContent = Buffer.from('3012020103300d06092a864886f70d010701a000', 'hex');
  assert.throws(() => unpackPkcs12(withoutContent, ''), { message: 'this PKCS#12 file cannot be read: it is damaged' });
});
