import assert from 'node:assert/strict';
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { readFileSync, writeFileSync } from 'node:fs';
import { test } from 'node:test';
import { serverEntry, tacacsConfig } from '../support/agent.js';
import { cli, cliPath, run } from '../support/cli.js';
import { operatorOf } from '../support/operator.js';
import { needs, projectDir } from '../support/peers.js';
import { mutualTls } from '../support/pki.js';
import { scratchDir } from '../support/scratch.js';
import { authenReply, lab, scripted, secret, users } from '../support/tacacs.js';
import { fileWith } from '../support/tls-peers.js';

const everything = { 'server-type': 'authentication authorization accounting', 'shared-secret': secret, timeout: 120 };
const operatorFor = (t, { port }) =>
  operatorOf(t, { config: tacacsConfig({ server: [serverEntry('east', port, everything)] }) });

async function withLab(t, options) {
  const [server, requests] = [await lab(t, options), []];
  server.on('request', (request) => requests.push(request));
  return { server, requests, ...(await operatorFor(t, server)) };
}

test('every type of login passes with the right password', async (t) => {
  const { ok, attempt, json } = await withLab(t);
  for (const type of ['pap', 'ascii', 'chap', 'mschap', 'mschapv2'])
    assert.equal((await ok(`aaa authenticate alice --type ${type}`, 'wonderland\n')).stdout, 'pass (server east)\n');
  const { status, stdout } = await attempt('aaa authenticate alice', 'wonderland \n');
  assert.deepEqual([status, stdout], [1, 'fail (server east)\n']);
  assert.deepEqual(await json('aaa authenticate alice', 'wonderland'), { status: 'pass', server: 'east' });
});

test('the end of the line is no part of the password', async (t) => {
  const { ok, refuses, agent } = await withLab(t);
  for (const input of [
    'wonderland\r\n',
    'wonderland\0',
    '\uFEFFwonderland',
    Buffer.from('\uFEFFwonderland\r\n', 'utf16le'),
  ])
    await ok('aaa authenticate alice', input);
  await refuses([
    ['aaa authenticate alice', 2, /no password was given/, ''],
    ['aaa authenticate alice', 1, /password is empty/, '\n'],
    ['aaa authenticate alice', 1, /control character/, 'wonderland\0more'],
    ['aaa authenticate alice', 2, /not valid UTF-8/, Buffer.from('caf\xe9\n', 'latin1')],
    ['aaa authenticate alice', 1, /255/, 'x'.repeat(256)],
    ['aaa authenticate', 2, /name the user/, 'wonderland'],
    ['aaa authenticate alice --enable --type chap', 2, /only with --type ascii/, 'wonderland'],
    ['aaa authorize alice service', 2, /argument/],
    ['aaa account alice begin', 2, /start, stop/],
  ]);
  const child = spawn(process.execPath, [cliPath, 'aaa', 'authenticate', 'alice', '--state-dir', agent.stateDir]);
  child.stdin.write('wonderland\n');
  assert.deepEqual(await once(child, 'exit'), [0, null], 'the pipe is still open');
});

test('enable, a change of password, the port and the remote address reach the server', async (t) => {
  const { ok, attempt, requests, server } = await withLab(t);
  await ok('aaa authenticate alice --enable --port tty1 --remote-address 2001:DB8:0::1', 'looking-glass\n');
  assert.deepEqual(requests, [{ user: 'alice', port: 'tty1', remoteAddress: '2001:db8::1', privilegeLevel: 15 }]);
  assert.equal((await attempt('aaa authenticate bob --enable --privilege-level 7', 'builder\n')).status, 1);
  await ok('aaa authenticate bob --change-password', 'builder\nfixer\n');
  assert.equal(server.users.get('bob').password, 'fixer');
});

test('authorization prints what is granted, and refuses what is not handled', async (t) => {
  const carol = { password: 'x', privilegeLevel: 7, args: ['idletime=5', 'note*hello'] };
  const { ok, attempt, json } = await withLab(t, { users: { ...users, carol } });
  assert.equal(
    (await ok('aaa authorize alice service=shell cmd=')).stdout,
    'pass (server east)\nservice=shell\ncmd=\npriv-lvl=15\n',
  );
  assert.equal((await attempt('aaa authorize bob service=shell cmd=reload')).status, 1);
  const unhandled = await attempt('aaa authorize carol service=shell cmd=');
  assert.deepEqual([unhandled.status, unhandled.stdout], [1, 'fail (server east)\n']);
  assert.match(unhandled.stderr, /idletime/);
  const granted = await json('aaa authorize carol service=shell cmd= --handles idletime');
  assert.deepEqual(granted.arguments, ['service=shell', 'cmd=', 'priv-lvl=7', 'idletime=5', 'note*hello']);
});

test('records arrive with their arguments, and silence is status 3', async (t) => {
  const { ok, attempt, server } = await withLab(t);
  for (const record of ['start', 'watchdog', 'stop'])
    await ok(`aaa account bob ${record} task_id=1 cmd-arg=a cmd-arg=a`);
  const records = server.records.filter(({ user }) => user === 'bob');
  assert.deepEqual(
    records.map(({ record }) => record),
    ['start', 'watchdog', 'stop'],
  );
  assert.deepEqual(records[0].args, ['task_id=1', 'cmd-arg=a', 'cmd-arg=a']);
  server.behaviour = 'reset';
  const lost = await attempt('aaa account bob stop task_id=1');
  assert.deepEqual([lost.status, lost.stdout], [3, 'uncertain\n']);
  const unanswered = await attempt('aaa authenticate alice', 'wonderland');
  assert.deepEqual([unanswered.status, unanswered.stdout], [3, 'no-answer\n']);
  assert.equal((await cli(['aaa', 'authenticate', 'alice', '--state-dir', scratchDir()], { input: 'x' })).status, 3);
});

test("a server's words cannot steer the terminal", async (t) => {
  const server = await scripted(t, (_, reply) => reply(authenReply(2, 'no\u001b[2J\u009b\rway')));
  const { attempt } = await operatorFor(t, server);
  const { status, stderr } = await attempt('aaa authenticate alice', 'wonderland');
  assert.equal(status, 1);
  assert.match(stderr, /^no[^\p{Cc}]+\n?way\n$/u);
});

test('a terminal does not show the password, and asks for a new one twice', needs('script'), async (t) => {
  const { agent, server } = await withLab(t);
  const typed = async (option, answers) => {
    const command = `"$NODE" "$CLI" aaa authenticate bob ${option}`;
    const env = { ...process.env, NODE: process.execPath, CLI: cliPath, TACACS_AGENT_STATE_DIR: agent.stateDir };
    const child = spawn('script', ['-qec', command, '/dev/null'], { env });
    let screen = '';
    child.stdout.on('data', (text) => {
      screen += text;
      if (/(assword|again): $/.test(screen)) child.stdin.write(answers.shift());
    });
    return [(await once(child, 'close'))[0], screen];
  };
  assert.deepEqual(await typed('', ['builder\r']), [0, 'Password: \r\npass (server east)\r\n']);
  assert.equal((await typed('', ['buil\u0003']))[0], 2);
  assert.match((await typed('--change-password', ['builder\r', 'fixer\r', 'fixxer\r']))[1], /not typed the same/);
  assert.equal((await typed('--change-password', ['builder\r', 'fixer\r', 'fixer\r']))[0], 0);
  assert.equal(server.users.get('bob').password, 'fixer');
});

test('a PAM user that looks like an option never gives status 0, even as an argument', async (t) => {
  const { attempt, agent } = await withLab(t);
  for (const PAM_USER of ['--help', '-h', '--version', '-V', 'alice --help', `alice --state-dir=${agent.stateDir}`])
    assert.equal((await attempt(`aaa authenticate ${PAM_USER}`, 'wonderland\0', { PAM_USER })).status, 1, PAM_USER);
});

test(
  'pamtester logs in through the example alone, and through aaa authenticate, over TLS',
  needs('pamtester', 'namespaces'),
  async (t) => {
    const { ca, client, labTls } = mutualTls();
    const [server, requests] = [await lab(t, { tls: labTls }), []];
    server.on('request', (request) => requests.push(request));
    const { ok, agent } = await operatorOf(t);
    await ok(`key import device ${fileWith(client.privateKey)} ${fileWith(client.certificate)}`);
    await ok(`trust import ca ${fileWith(ca.certificate)}`);
    await ok(
      `server add east 127.0.0.1 --port ${server.port} --type authentication --timeout 120 --certificate device --ca ca`,
    );

    const pamDir = scratchDir();
    const example = readFileSync(`${projectDir}examples/tacacs-agent.pam`, 'utf8')
      .replaceAll('/usr/bin/node', process.execPath)
      .replaceAll('/usr/local/bin/tacacs-agent', cliPath)
      .replaceAll('/var/lib/tacacs-agent', agent.stateDir);
    writeFileSync(`${pamDir}/tacacs-agent`, example);
    writeFileSync(`${pamDir}/trial`, 'auth include tacacs-agent\n');
    const call = `${process.execPath} ${cliPath} aaa authenticate --state-dir ${agent.stateDir}`;
    writeFileSync(
      `${pamDir}/direct`,
      `auth sufficient pam_exec.so quiet seteuid expose_authtok ${call}\nauth requisite pam_deny.so\n`,
    );
    // The mount exists only in this namespace, so the host's own configuration is never touched.
    const script =
      'mount --bind "$1" /etc/pam.d && mount -t tmpfs run /run && exec pamtester -I rhost=198.51.100.7 -I tty=pts/3 -- "$2" "$3" authenticate';
    const login = async (service, user, password) => {
      const args = ['--mount', '--propagation', 'private', 'sh', '-c', script, 'sh', pamDir, service, user];
      const { stdout, stderr } = await run('unshare', args, { input: `${password}\n` });
      return stdout + stderr;
    };
    for (const service of ['trial', 'direct']) {
      requests.length = 0;
      assert.match(await login(service, 'alice', 'wonderland'), /successfully authenticated/);
      assert.deepEqual(requests, [{ user: 'alice', port: 'pts/3', remoteAddress: '198.51.100.7', privilegeLevel: 1 }]);
      for (const [user, password] of [
        ['alice', 'wrong'],
        ['alice', ''],
        ['--help', 'x'],
        ['-V', 'x'],
      ])
        assert.match(await login(service, user, password), /Authentication failure/, user);
    }
    await agent.stop();
    assert.match(await login('direct', 'alice', 'wonderland'), /Authentication failure/);
    assert.match(await login('trial', 'alice', 'wonderland'), /Permission denied/);
  },
);
