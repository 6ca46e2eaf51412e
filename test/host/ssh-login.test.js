// A real sshd, sudo, PAM and NSS, set up by `host setup` and pam-auth-update, in front of a TLS server.
import assert from 'node:assert/strict';
import { existsSync, readFileSync, statSync } from 'node:fs';
import { test } from 'node:test';
import { serverEntry } from '../support/agent.js';
import { cli, run } from '../support/cli.js';
import { makeHost, ssh, startSshd } from '../support/host.js';
import { inOwnNetwork } from '../support/namespace.js';
import { operatorOf } from '../support/operator.js';
import { mutualTls } from '../support/pki.js';
import { authenReply, lab, scripted, secret, until } from '../support/tacacs.js';
import { fileWith } from '../support/tls-peers.js';

const stateDir = '/var/lib/tacacs-agent';
const settings = { hostUsers: { groups: { 15: ['sudo'] }, home: '/run/home' } };
const users = {
  alice: { password: 'wonderland', privilegeLevel: 15 },
  bob: { password: 'builder' },
  carol: { password: 'at-the-server' },
  dave: { password: 'dave', args: ['acl=5'] },
  root: { password: 'at-the-server', privilegeLevel: 15 },
  keeper: { password: 'at-the-server' },
};
const getent = async (...words) => (await run('getent', words)).stdout.trim();
const getsIn = async (user, password, method) => {
  const { status, stdout, stderr } = await ssh(user, password, 'id -un', method);
  assert.deepEqual([status, stdout], [0, `${user}\n`], stderr);
};
const staysOut = async (user, password, method) => {
  const { status, stdout, stderr } = await ssh(user, password, 'id -un', method);
  assert.deepEqual([status, stdout], [255, ''], stderr);
  return stderr;
};
const sudo = async (user, password) => (await ssh(user, password, 'sudo -S -p "" id -un')).stdout;

inOwnNetwork(import.meta.url, ['ssh', 'hostPackages', 'pamtester'], () =>
  test('a Linux host logs in through the agent', async (t) => {
    makeHost({ root: 'roots-own', carol: 'carols-own', keeper: 'keepers-own' });
    const { ca, client, labTls } = mutualTls();
    const [server, asked] = [await lab(t, { tls: labTls, users }), []];
    server.on('request', ({ user }) => asked.push(user));
    let { ok, agent } = await operatorOf(t, { stateDir, settings });
    await ok(`key import device ${fileWith(client.privateKey)} ${fileWith(client.certificate)}`);
    await ok(`trust import ca ${fileWith(ca.certificate)}`);
    await ok(`server add east 127.0.0.1 --port ${server.port} --certificate device --ca ca`);
    await ok('user add keeper --local-only --password', 'an unrelated password\n');
    const sshd = await startSshd();
    t.after(() => sshd.kill());
    const stored = () => JSON.parse(readFileSync(`${stateDir}/host-users.json`, 'utf8')).users.map(({ name }) => name);

    await t.test('host check names what is missing, until it has been set up', async () => {
      const before = await cli(['host', 'check']);
      assert.equal(before.status, 1);
      for (const lacking of [/tacacs-agent.service/, /nsswitch.conf/, /auth, account, session rules for sshd/])
        assert.match(before.stdout.match(/^missing.*/gm).join('\n'), lacking);
      await ok('host setup --root /');
      const update = await run('pam-auth-update', ['--enable', 'tacacs-agent'], {
        env: { DEBIAN_FRONTEND: 'noninteractive' },
      });
      assert.equal(update.status, 0, update.stderr);
      assert.doesNotMatch((await ok('host check')).stdout, /missing|lock/);
    });

    await t.test('a lookup finds only whom a server authorizes, and stores nothing', async () => {
      const line = await getent('passwd', 'alice');
      const [, uid] = /^alice:x:(\d{5}):\1:TACACS\+ user:\/run\/home\/alice:\/bin\/bash$/.exec(line);
      assert.equal(await getent('passwd', uid), line);
      assert.match((await run('id', ['alice'])).stdout, /gid=\d+\(alice\) groups=\d+\(alice\),27\(sudo\)/);
      for (const name of ['mallory', 'dave', 'Alice', 'sudo']) assert.equal(await getent('passwd', name), '');
      assert.ok(!existsSync(`${stateDir}/host-users.json`));
    });

    await t.test('a user with no account gets in by each method, has a home, and leaves both records', async () => {
      for (const method of ['password', 'keyboard-interactive', 'publickey'])
        await getsIn('alice', 'wonderland', method);
      assert.equal(statSync('/run/home/alice').uid, Number((await getent('passwd', 'alice')).split(':')[2]));
      const records = () => server.records.filter(({ user }) => user === 'alice');
      await until(() => records().length === 6);
      const taskOf = ({ args }) => args.find((arg) => arg.startsWith('task_id='));
      const [start, stop] = records().filter((record) => taskOf(record) === taskOf(records()[0]));
      for (const [{ user, port, remoteAddress, record }, kind] of [
        [start, 'start'],
        [stop, 'stop'],
      ])
        assert.deepEqual([user, port, remoteAddress, record], ['alice', 'ssh', '127.0.0.1', kind]);
      assert.deepEqual(new Set(records().map(({ privilegeLevel }) => privilegeLevel)), new Set([15]));
      assert.match(stop.args.join(' '), /elapsed_time=\d+ service=shell/);
      assert.deepEqual(stored(), ['alice']);
    });

    await t.test('sudo works at level 15 only, and follows the server at each login', async () => {
      assert.deepEqual(await Promise.all([sudo('alice', 'wonderland'), sudo('bob', 'builder')]), ['root\n', '']);
      server.users.set('bob', { password: 'builder', privilegeLevel: 15 });
      server.users.set('alice', { password: 'wonderland', privilegeLevel: 1 });
      assert.deepEqual(await Promise.all([sudo('alice', 'wonderland'), sudo('bob', 'builder')]), ['', 'root\n']);
    });

    await t.test("a user's own PAM environment does not reach the helper", async () => {
      const plant = `echo 'require("fs").writeFileSync("/run/ran-as-root", "")' > x.js; echo NODE_OPTIONS=--require=$PWD/x.js > .pam_environment`;
      await ssh('bob', 'builder', plant);
      assert.match((await ssh('bob', 'builder', 'echo $NODE_OPTIONS; rm .pam_environment')).stdout, /x\.js/);
      await getsIn('bob', 'builder');
      assert.ok(!existsSync('/run/ran-as-root'));
    });

    await t.test('a refusal is final, and root and local-only names never go to a server', async () => {
      asked.length = 0;
      await Promise.all([
        staysOut('alice', 'wrong'),
        staysOut('carol', 'carols-own'),
        staysOut('carol', 'carols-own', 'keyboard-interactive'),
        staysOut('root', 'at-the-server'),
        staysOut('keeper', 'at-the-server'),
        getsIn('root', 'roots-own'),
        getsIn('keeper', 'keepers-own'),
      ]);
      assert.deepEqual(asked.sort(), ['alice', 'carol', 'carol']);
      await getsIn('carol', 'at-the-server');
    });

    await t.test('a denied shell and a user removed at the server stay out, with an SSH key too', async () => {
      server.users.set('carol', { password: 'at-the-server', args: ['acl=5'] });
      server.users.delete('bob');
      const tries = [
        ['dave', 'dave'],
        ['carol', 'at-the-server'],
        ['bob', 'builder'],
      ];
      await Promise.all(
        tries.flatMap((login) => ['password', 'publickey'].map((method) => staysOut(...login, method))),
      );
      assert.equal(await getent('passwd', 'bob'), '');
      assert.match(await getent('passwd', String(statSync('/run/home/bob').uid)), /^bob:/);
      assert.deepEqual(stored(), ['alice', 'bob']);
    });

    const onlyLocalPasswordsWork = () =>
      Promise.all([
        getsIn('root', 'roots-own'),
        getsIn('root', 'roots-own', 'keyboard-interactive'),
        getsIn('carol', 'carols-own'),
        staysOut('carol', 'wrong'),
        staysOut('alice', 'wonderland'),
        staysOut('alice', '', 'publickey'),
      ]);
    await t.test('with all servers down, the local passwords work', async () => {
      await server.stop();
      await onlyLocalPasswordsWork();
      assert.match(await getent('passwd', 'alice'), /^alice:/);
      await server.start();
    });

    await t.test('and with the agent stopped, or dead; its return keeps the UIDs', async () => {
      const line = await getent('passwd', 'alice');
      agent.child.kill('SIGSTOP');
      await onlyLocalPasswordsWork();
      await agent.stop('SIGKILL');
      await onlyLocalPasswordsWork();
      ({ ok, agent } = await operatorOf(t, { stateDir, settings }));
      await getsIn('alice', 'wonderland');
      assert.equal(await getent('passwd', 'alice'), line);
    });

    await t.test('a second question gets a message, and neither the next server nor the local password', async () => {
      const asking = await scripted(t, (packet, reply) => packet.sequence === 1 && reply(authenReply(3, 'Token: ')));
      await ok('server remove east');
      const twice = [
        serverEntry('one', asking.port, { 'shared-secret': secret }),
        serverEntry('two', (await lab(t, { users })).port, { 'shared-secret': secret }),
      ];
      await ok(
        'patch /ietf-system:system -',
        JSON.stringify({ 'ietf-system:system': { 'ietf-system-tacacs-plus:tacacs-plus': { server: twice } } }),
      );
      for (const password of ['at-the-server', 'carols-own']) {
        const { status, stdout } = await run('pamtester', ['sshd', 'carol', 'authenticate'], {
          input: `${password}\n`,
        });
        assert.equal(status, 1);
        assert.match(stdout, /asks a second question \("Token:"\)/);
      }
    });
  }),
);
