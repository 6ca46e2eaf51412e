import assert from 'node:assert/strict';
import { test } from 'node:test';
import { AuthorStatus, encodeAuthorizationReply } from '../../dist/tacacs/packet/authorization.js';
import { assertCounters, clientOf, entry, lab, scripted } from '../support/tacacs.js';

const shell = { user: 'alice', args: ['service=shell', 'cmd='] };
const texts = (args) => args.map(({ name, value, mandatory }) => name + (mandatory ? '=' : '*') + value);
const { passAdd, passReplace, fail, follow } = AuthorStatus;

/** The server's status and arguments, what the caller handles; then the verdict, its arguments and the unhandled. */
const cases = {
  'PASS_ADD adds': [
    passAdd,
    ['priv-lvl=15', 'idle*5'],
    ['priv-lvl'],
    'pass',
    [...shell.args, 'priv-lvl=15', 'idle*5'],
    [],
  ],
  'PASS_REPL replaces': [passReplace, ['service=shell', 'acl*'], undefined, 'pass', ['service=shell', 'acl*'], []],
  'an echoed argument is not doubled': [passAdd, ['service=shell', ''], undefined, 'pass', shell.args, []],
  'a value may hold separators': [
    passReplace,
    ['a*b=c', 'd=e*f'],
    ({ name }) => name === 'd',
    'pass',
    ['a*b=c', 'd=e*f'],
    [],
  ],
  'an unhandled mandatory argument fails': [passAdd, ['priv-lvl=1', 'acl=7'], ['priv-lvl'], 'fail', [], ['acl=7']],
  'a changed command must be handled': [passReplace, ['cmd=reload'], undefined, 'fail', [], ['cmd=reload']],
  'an argument with no separator fails': [passAdd, ['noescape'], () => true, 'fail', [], ['noescape=']],
  'FAIL grants nothing': [fail, ['priv-lvl=15'], () => true, 'fail', [], []],
  'FOLLOW is FAIL': [follow, [], undefined, 'fail', [], []],
};

for (const [what, [status, args, handles, ...expected]] of Object.entries(cases))
  test(what, async (t) => {
    const fields = { status, message: Buffer.alloc(0), data: Buffer.alloc(0), args: args.map((a) => Buffer.from(a)) };
    const server = await scripted(t, (_packet, reply) => reply(encodeAuthorizationReply(fields)));
    const result = await clientOf(t, entry('s', server)).authorize({ ...shell, handles });
    assert.deepEqual([result.status, texts(result.args), texts(result.unhandled)], expected);
    assert.equal(result.replaced, status === passReplace);
  });

test('an argument of 255 bytes arrives whole, and a longer one is refused, never cut', async (t) => {
  const server = await lab(t);
  const client = clientOf(t, entry('s', server));
  const longest = 'cmd-arg='.padEnd(255, 'x');
  const cases = [
    [['service=shell', `${longest}x`], /argument 2 is 256 bytes long/],
    [['shell'], /name=value/],
    [['=shell'], /name=value/],
    [['cmd=show\nreload'], /printable/],
    [Array(256).fill('a=b'), /256 arguments/],
  ];
  for (const [args, message] of cases) {
    await assert.rejects(client.authorize({ user: 'alice', args }), { code: 'invalid-request', message });
    await assert.rejects(client.account({ user: 'alice', record: 'stop', args }), { code: 'invalid-request', message });
  }
  const huge = { user: 'u'.repeat(255), args: Array(255).fill(longest) };
  await assert.rejects(client.authorize(huge), { code: 'invalid-request', message: /limit is 65536/ });
  assertCounters(client, 's', {});
  await client.account({ user: 'alice', record: 'stop', args: [longest] });
  assert.deepEqual(server.records[0].args, [longest]);
});

test('accounting arguments are sent before the others, and each kind keeps its order', async (t) => {
  const server = await lab(t);
  const args = ['service=shell', 'task_id=1', 'cmd=show', 'cmd-arg=z', 'reason*idle', 'cmd-arg=bytes=1', 'bytes_in=2'];
  await clientOf(t, entry('s', server)).account({ user: 'alice', record: 'stop', args });
  const first = ['task_id=1', 'reason*idle', 'bytes_in=2'];
  assert.deepEqual(server.records[0].args, [...first, 'service=shell', 'cmd=show', 'cmd-arg=z', 'cmd-arg=bytes=1']);
});
