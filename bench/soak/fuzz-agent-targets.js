// The readers of what operators and the host hand to the agent.
import assert from 'node:assert/strict';
import { execFileSync } from 'node:child_process';
import { readFileSync } from 'node:fs';
import { readSavedFiles, requireWholeBackup, sealBackup } from '../../dist/cli/agent/backup-file.js';
import { readKeyFiles } from '../../dist/cli/credentials/key-files.js';
import { unpackPkcs12 } from '../../dist/cli/credentials/pkcs12.js';
import { asOpenSshLines } from '../../dist/cli/credentials/ssh-key-file.js';
import { configurationOf, distinctServers } from '../../dist/conformance/convert/import/configuration.js';
import { formatOf, readSite } from '../../dist/conformance/convert/import/read.js';
import { SealedFile } from '../../dist/datastore/sealed-file.js';
import { MessageReader } from '../../dist/host/varlink.js';
import { decryptEncryptedData, decryptEnvelopedData } from '../../dist/pki/cms-decryption.js';
import { encodeRequestInfo, signRequest } from '../../dist/pki/csr.js';
import { authority, pem } from '../../test/support/pki.js';
import { scratchDir } from '../../test/support/scratch.js';
import { fileWith } from '../../test/support/tls-peers.js';
import { inputFile, inputFiles } from './fuzz-files.js';
import { DER_WORDS, JSON_WORDS, reshapeDer, reshapeJson } from './fuzz-shapes.js';

const SITES = [
  'tacacs server A\n address ipv4 192.0.2.1\n key 7 0822455D0A16\naaa group server tacacs+ G\n server name A\naaa authentication login default group G\n',
  'feature tacacs+\ntacacs-server host 192.0.2.1 key 7 "fewhg" port 49\n',
  'system { tacplus-server { 192.0.2.1 { secret "$9$LbHX-wg4Z"; } } }\nset system tacplus-server 192.0.2.2 port 49\n',
  'auth required pam_tacplus.so server=192.0.2.1:49 secret=s\n',
  '{"TACPLUS_SERVER": {"192.0.2.1": {"passkey": "s", "priority": "1"}}}',
  '{"server-group": [{"name": "G", "servers": {"server": [{"address": "192.0.2.1", "tacacs": {"config": {"secret-key": "s"}}}]}}]}',
];

/** Whatever is done to the file, what is read is its first records, and a loss is reported. */
function sealedFile() {
  const [key, records, path] = [Buffer.alloc(32, 1), ['first', ''], `${scratchDir()}/store`];
  SealedFile.create(path, key, records);
  const file = inputFile();
  return {
    seeds: [readFileSync(path)],
    words: ['\0\0\0\0', '\0\0\0\x1c', '0000000001', '\n'],
    refusals: ['StoreError'],
    run(bytes) {
      const found = SealedFile.read(file(bytes), key);
      assert.deepEqual(found.records, found.damage ? records.slice(0, found.records.length) : records);
    },
  };
}

function keyFiles({ key, der, publicKey }) {
  const [file, passphrase] = [inputFiles(), fileWith('p')];
  const trusted = pem('TRUSTED CERTIFICATE', Buffer.concat([der, Buffer.from('300ca00a06082b06010505070304', 'hex')]));
  return {
    seeds: [trusted, publicKey, key.export({ format: 'der', type: 'sec1' })],
    words: [...DER_WORDS, '-----', '\n', 'ENCRYPTED ', 'Proc-Type: 4,ENCRYPTED\n'],
    reshape: reshapeDer,
    refusals: ['Failure'],
    run: (bytes) => readKeyFiles([file(bytes)], passphrase),
  };
}

export function agentFuzzTargets() {
  const device = authority().issue('device');
  const { key, certificate, privateKey, publicKey } = device;
  const openssl = (words) => execFileSync('openssl', words.split(' '), { input: 'a secret of 16 b' });
  const [keyFile, certificateFile] = [fileWith(privateKey), fileWith(certificate)];
  const ofDer = (seed, refusal, run) => ({
    seeds: [seed],
    words: DER_WORDS,
    reshape: reshapeDer,
    refusals: [refusal],
    run,
  });
  return {
    import: {
      seeds: SITES,
      words: ['\n', '{', '}', ';', '"', ' key ', ' vrf ', 'server-private ', 'banner motd ^C', 'inactive: ', 'null'],
      refusals: ['Error', 'TextError', 'LimitError'],
      run: (bytes) =>
        configurationOf(distinctServers(readSite(String(bytes), formatOf(String(bytes)) ?? 'ios').servers).servers),
    },
    varlink: {
      seeds: ['{"method":"a.B","parameters":{"uid":1}}\0{}\0'],
      words: ['\0', '{', '}', '['],
      refusals: ['SyntaxError', 'RangeError'],
      run(bytes) {
        const reader = new MessageReader(4096);
        for (reader.push(bytes); reader.next(); );
      },
    },
    'ssh-keys': {
      seeds: [
        pem('PUBLIC KEY', publicKey),
        '---- BEGIN SSH2 PUBLIC KEY ----\nComment: a\\\nb\nAAAAB3NzaC1yc2EAAAABIw==\n---- END SSH2 PUBLIC KEY ----\n',
      ],
      words: ['\n', '\\', ':'],
      refusals: ['Error'],
      run: (bytes) => asOpenSshLines(String(bytes)),
    },
    pkcs12: ofDer(
      openssl(
        `pkcs12 -export -nomac -keypbe NONE -certpbe NONE -passout pass: -inkey ${keyFile} -in ${certificateFile}`,
      ),
      'Error',
      (bytes) => unpackPkcs12(bytes, ''),
    ),
    // One round, and no MAC, which would refuse nearly every input before it is decrypted.
    'encrypted-pkcs12': ofDer(
      openssl(
        `pkcs12 -export -iter 1 -nomac -keypbe PBE-SHA1-3DES -certpbe AES-128-CBC -passout pass:é -inkey ${keyFile} -in ${certificateFile}`,
      ),
      'Error',
      (bytes) => unpackPkcs12(bytes, 'é'),
    ),
    'key-files': keyFiles(device),
    'sealed-file': sealedFile(),
    'backup-content': {
      seeds: ['[{"name":"config.store","content":"c2VjcmV0"},{"name":"host_key.pub","content":""}]'],
      words: [...JSON_WORDS, '../', '/', '\\u0000'],
      reshape: reshapeJson,
      refusals: ['Error'],
      run(bytes) {
        for (const { name, content } of readSavedFiles(String(bytes))) {
          assert.match(name, /^[^/.\0][^/\0]*$/);
          assert.equal(typeof content, 'string');
        }
      },
    },
    cms: ofDer(openssl(`cms -encrypt -binary -aes128 -outform DER ${certificateFile}`), 'KeyMaterialError', (bytes) =>
      decryptEnvelopedData(bytes, key),
    ),
    'cms-symmetric': ofDer(
      openssl(`cms -EncryptedData_encrypt -binary -aes128 -outform DER -secretkey ${'01'.repeat(16)}`),
      'KeyMaterialError',
      (bytes) => decryptEncryptedData(bytes, Buffer.alloc(16, 1)),
    ),
    csr: ofDer(encodeRequestInfo(key, { subject: 'CN=a' }), 'KeyMaterialError', (bytes) => signRequest(bytes, key)),
    backup: ofDer(sealBackup([], 'p'), 'Error', requireWholeBackup),
  };
}
