// What the login plane and "host check" read: the host's files, the agent's own, name servers and the local sockets.
import assert from 'node:assert/strict';
import { mkdirSync, symlinkSync } from 'node:fs';
import { isIP } from 'node:net';
import dnsPacket from 'dns-packet';
import { Accounting } from '../../dist/aaa/accounting.js';
import { AccountingFile } from '../../dist/aaa/accounting-file.js';
import { AccountingQueue } from '../../dist/aaa/accounting-queue.js';
import { performAaa } from '../../dist/aaa/operations.js';
import { DEFAULT_POLICY } from '../../dist/aaa/shell.js';
import { HostLogins } from '../../dist/agent/login/host.js';
import { readHostUsers } from '../../dist/agent/login/host-users-file.js';
import { readAaaRequest, readPamRequest } from '../../dist/agent/login/requests.js';
import { withSystemdSource } from '../../dist/cli/host/files.js';
import { pamRules } from '../../dist/cli/host/pam-stack.js';
import { readLocalAccounts } from '../../dist/host/local-accounts.js';
import { ShellCache } from '../../dist/host/shell-cache.js';
import { DEFAULT_UIDS, Uids } from '../../dist/host/uids.js';
import { answerUserdb, USERDB_METHODS } from '../../dist/host/userdb.js';
import { HostUsers } from '../../dist/host/users.js';
import { MessageReader } from '../../dist/host/varlink.js';
import { routerOf, TacacsClient } from '../../dist/tacacs/client.js';
import { accountingExchange } from '../../dist/tacacs/exchange/account.js';
import { readReply } from '../../dist/tacacs/names/dns-reply.js';
import { parseHosts, parseResolverSettings, wordsOf } from '../../dist/tacacs/names/system-files.js';
import { scratchDir } from '../../test/support/scratch.js';
import { inputFile } from './fuzz-files.js';
import { JSON_WORDS, reshapeJson } from './fuzz-shapes.js';

class Ignored extends Error {}

const LINE_WORDS = ['\n', '\r\n', '#', ';', ':', ' ', '\t', '\\\n'];
const WHO = { user: 'alice', port: 'ssh', remoteAddress: '::1' };
const STORED = [
  { name: 'alice', uid: 70_001, level: 15, since: 1 },
  { name: 'bob', uid: 70_002, since: 2 },
];

const ofLines = (seeds, words, run, refusals = []) => ({ seeds, words: [...LINE_WORDS, ...words], refusals, run });
const ofJson = (seeds, refusals, run) => ({ seeds, words: JSON_WORDS, reshape: reshapeJson, refusals, run });
const requireAddress = ({ address, family }) => assert.ok(family && isIP(address) === family, address);

function messageIn(bytes) {
  const reader = new MessageReader(Infinity);
  reader.push(Buffer.concat([bytes, Buffer.of(0)]));
  return reader.next();
}

function dnsReply() {
  const name = 'east.example';
  const reply = (id, type, data, flags) =>
    dnsPacket.encode({
      type: 'response',
      id,
      flags,
      questions: [{ type, name }],
      answers: [
        { type: 'CNAME', name, data: 'a.example' },
        { type, name: 'a.example', data },
      ],
    });
  const open = new Map([
    [1, 'A'],
    [2, 'AAAA'],
  ]);
  return {
    seeds: [
      reply(1, 'A', '192.0.2.1'),
      reply(2, 'AAAA', '2001:db8::1'),
      reply(1, 'A', '192.0.2.1', dnsPacket.TRUNCATED_RESPONSE),
    ],
    words: [Buffer.of(0xc0, 0x0c), '\0\x01', '\0\x1c', '\0\x10', '\0\x29', '\0\0'],
    refusals: ['Ignored'],
    run(bytes) {
      const found = readReply(bytes, name, open);
      if (!found) throw new Ignored();
      assert.ok(open.has(found.id));
      found.addresses.forEach(requireAddress);
    },
  };
}

function localAccounts() {
  const root = scratchDir();
  const file = inputFile(`${root}/etc/passwd`);
  mkdirSync(`${root}/etc`);
  for (const name of ['group', 'login.defs']) symlinkSync('passwd', `${root}/etc/${name}`);
  const seed = 'root:x:0:0::/root:/bin/sh\nCarol:x:1001:1001::/:\nsudo:x:27:carol\nUID_MIN 1000\nUID_MAX\t60000\n';
  return ofLines([seed], ['+', 'UID_MIN '], (bytes) => {
    file(bytes);
    const { systemUsers, firstHumanUid } = readLocalAccounts(root);
    assert.ok(systemUsers.has('root') && firstHumanUid >= 1000);
  });
}

function pamStack() {
  const root = scratchDir();
  const [file, common] = ['sshd', 'common'].map((name) => inputFile(`${root}/etc/pam.d/${name}`));
  common(Buffer.from('auth required pam_unix.so\naccount required pam_unix.so\n'));
  const seed =
    '@include common\n-auth [success=1 default=ignore] /lib/pam_exec.so quiet \\\n [a b] # c\naccount substack common\n';
  const run = (bytes) => file(bytes) && pamRules(root, 'sshd');
  return ofLines([seed], ['[', ']', '/', 'sshd', ' include '], run, ['Error']);
}

function hostUsersFile() {
  const file = inputFile();
  return ofJson([JSON.stringify({ format: 1, users: STORED })], ['StartError'], (bytes) => {
    // The kernel takes a UID modulo 2 ** 32, so a larger one could be root's.
    for (const { uid } of readHostUsers(file(bytes))) assert.ok(uid >= 1000 && uid < 2 ** 32 - 1, `UID ${uid}`);
  });
}

/** Whatever the file holds, the agent starts, reports the queue's state, ends the open tasks and sends or drops each record. */
function accountingQueue() {
  const [file, router] = [inputFile(), routerOf(new TacacsClient())];
  const add = (id) => ({ id, time: 1, server: 's', record: { ...WHO, record: 'start', args: ['task_id=1'] } });
  const lines = [
    { 'tacacs-agent accounting': 1 },
    { open: { key: 'netconf 1', id: 1, startedAt: 1, who: WHO } },
    { add: add(1) },
    { add: add(2) },
    { sending: 1 },
    { unsent: 1 },
    { done: 2 },
    { close: 'netconf 2' },
  ];
  const use = (queue) => {
    queue.state.oldest?.toISOString();
    new Accounting(queue, router, () => DEFAULT_POLICY).stopEach((key) => key.startsWith('netconf '), 'dropped');
    const { depth } = queue.state;
    for (const user of ['one', 'other']) queue.add({ user, record: 'stop', args: [] }, undefined);
    assert.equal(queue.state.depth, depth + 2);
    for (const { record } of queue.waitingFor('s')) accountingExchange(record);
  };
  return ofJson([lines.map((line) => `${JSON.stringify(line)}\n`).join('')], ['Error', 'TacacsError'], (bytes) => {
    // The queue would write its file anew, and flush it.
    const { add: write } = AccountingFile.prototype;
    AccountingFile.prototype.add = () => {};
    try {
      use(new AccountingQueue(file(bytes), 2 ** 20, { onLoss() {}, onFileFault() {} }));
    } finally {
      AccountingFile.prototype.add = write;
    }
  });
}

/** The client has no servers, so a request is checked and encoded, and goes nowhere. */
function loginSocket() {
  const client = new TacacsClient();
  const accounting = { start: (key) => assert.match(key, /^host \S* \d+ /), stopEach() {} };
  const host = new HostLogins({}, client, () => DEFAULT_POLICY, accounting, { info() {}, warn() {} });
  const seeds = [
    { operation: 'authenticate', ...WHO, password: 'a', newPassword: 'b', enable: false, type: 'ascii', server: 's' },
    { operation: 'authenticate', user: 'é', password: 'a', type: 'chap', privilegeLevel: 1 },
    { operation: 'authorize', ...WHO, args: ['service=shell'], handles: ['*'] },
    { operation: 'account', ...WHO, args: ['task_id=1'], record: 'start' },
    ...['auth', 'account', 'open_session'].map((type) => ({ type, ...WHO, password: 'a', pid: 1 })),
  ];
  const run = (bytes) => {
    const parameters = messageIn(bytes);
    return 'pid' in parameters ? host.pam(readPamRequest(parameters)) : performAaa(client, readAaaRequest(parameters));
  };
  return ofJson(
    seeds.map((seed) => JSON.stringify(seed)),
    ['SyntaxError', 'InvalidParameter'],
    run,
  );
}

function userdbQuery() {
  const shells = new ShellCache(async (name) => (name < 'b' ? { status: 'pass', level: 15 } : { status: 'fail' }));
  const users = new HostUsers(
    { groups: { 15: ['sudo'] } },
    new Uids(DEFAULT_UIDS, STORED, () => {}),
    shells,
    () => false,
  );
  const seeds = [{ userName: 'alice', uid: 70_001 }, { groupName: 'bob', gid: 70_002 }, { uid: 70_002 }];
  const run = async (bytes) => {
    const method = USERDB_METHODS[bytes.length % USERDB_METHODS.length];
    const answer = await answerUserdb(users, { method, parameters: messageIn(bytes) });
    for (const { record, userName } of Array.isArray(answer) ? answer : []) {
      assert.match(userName ?? record.userName ?? record.groupName, /^[a-z][\w.-]*$/);
      assert.ok(!record || record.gid >= DEFAULT_UIDS.first);
    }
  };
  return ofJson(
    seeds.map((seed) => JSON.stringify({ ...seed, service: 'io.tacacs-agent' })),
    ['SyntaxError'],
    run,
  );
}

export function hostFuzzTargets() {
  return {
    hosts: ofLines(['192.0.2.1 EAST.example east # a\n2001:db8::1\teast\n'], ['::', '%eth0', '.'], (bytes) => {
      for (const addresses of parseHosts(wordsOf(bytes.toString('latin1'))).values()) addresses.forEach(requireAddress);
    }),
    'resolv-conf': ofLines(
      ['domain old\nnameserver 192.0.2.1\nnameserver fe80::1%eth0\nsearch a b. ; c\noptions rotate ndots:2\n'],
      ['nameserver ', 'ndots:'],
      (bytes) => {
        const { servers, ndots } = parseResolverSettings(wordsOf(bytes.toString('latin1')));
        assert.ok(servers.length <= 3 && servers.every(isIP) && ndots >= 0);
      },
    ),
    nsswitch: ofLines(
      ['passwd: files # a\ngroup:\tfiles [SUCCESS=merge] systemd\nhosts: dns'],
      ['shadow:', 'systemd', '$&'],
      (bytes) => {
        const once = withSystemdSource(String(bytes));
        assert.equal(withSystemdSource(once), once);
      },
    ),
    'dns-reply': dnsReply(),
    'local-accounts': localAccounts(),
    'pam-stack': pamStack(),
    'host-users-file': hostUsersFile(),
    'accounting-queue': accountingQueue(),
    'login-socket': loginSocket(),
    userdb: userdbQuery(),
  };
}
