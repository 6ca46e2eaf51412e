// The readers of what operators and the host hand to the agent.
import { execFileSync } from 'node:child_process';
import { requireWholeBackup, sealBackup } from '../../dist/cli/agent/backup-file.js';
import { unpackPkcs12 } from '../../dist/cli/credentials/pkcs12.js';
import { asOpenSshLines } from '../../dist/cli/credentials/ssh-key-file.js';
import { configurationOf, distinctServers } from '../../dist/conformance/convert/import/configuration.js';
import { formatOf, readSite } from '../../dist/conformance/convert/import/read.js';
import { MessageReader } from '../../dist/host/varlink.js';
import { decryptEnvelopedData } from '../../dist/pki/cms-decryption.js';
import { encodeRequestInfo, signRequest } from '../../dist/pki/csr.js';
import { authority, pem } from '../../test/support/pki.js';
import { fileWith } from '../../test/support/tls-peers.js';

const SITES = [
  'tacacs server A\n address ipv4 192.0.2.1\n key 7 0822455D0A16\naaa group server tacacs+ G\n server name A\naaa authentication login default group G\n',
  'feature tacacs+\ntacacs-server host 192.0.2.1 key 7 "fewhg" port 49\n',
  'system { tacplus-server { 192.0.2.1 { secret "$9$LbHX-wg4Z"; } } }\nset system tacplus-server 192.0.2.2 port 49\n',
  'auth required pam_tacplus.so server=192.0.2.1:49 secret=s\n',
  '{"TACPLUS_SERVER": {"192.0.2.1": {"passkey": "s", "priority": "1"}}}',
  '{"server-group": [{"name": "G", "servers": {"server": [{"address": "192.0.2.1", "tacacs": {"config": {"secret-key": "s"}}}]}}]}',
];
const DER_WORDS = ['\x30\x00', '\x04\x00', '\x06\x01\x00'];

export function agentFuzzTargets() {
  const { key, certificate, privateKey, publicKey } = authority().issue('device');
  const openssl = (words) => execFileSync('openssl', words.split(' '), { input: 'a secret of 16 b' });
  const [keyFile, certificateFile] = [fileWith(privateKey), fileWith(certificate)];
  const ofDer = (seed, refusal, run) => ({ seeds: [seed], words: DER_WORDS, refusals: [refusal], run });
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
    cms: ofDer(openssl(`cms -encrypt -binary -aes128 -outform DER ${certificateFile}`), 'KeyMaterialError', (bytes) =>
      decryptEnvelopedData(bytes, key),
    ),
    csr: ofDer(encodeRequestInfo(key, { subject: 'CN=a' }), 'KeyMaterialError', (bytes) => signRequest(bytes, key)),
    backup: ofDer(sealBackup([], 'p'), 'Error', requireWholeBackup),
  };
}
