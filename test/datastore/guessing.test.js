// No answer tells a right guess at a secret from a wrong one.
import assert from 'node:assert/strict';
import { test } from 'node:test';
import fc from 'fast-check';
import { ClientBinding } from '../../dist/binding/configuration.js';
import { faultsOf } from '../../dist/data/errors.js';
import { describeChanges } from '../../dist/datastore/describe.js';
import { Table } from '../../dist/tacacs/table.js';
import { pskEntry, serverEntry, tacacsConfig } from '../support/agent.js';
import { treeOf } from '../support/data.js';
import { agentSchema, datastoreOf, faultOf, operation } from '../support/datastore.js';
import { holds } from '../support/property.js';

const GUESSES = ['the first of two secrets', 'the other of the secrets'];
const servers = (...server) => tacacsConfig({ server });
const secretOf = (secret) => ({ 'shared-secret': secret });
const withPsk = (guess) => pskEntry('psk', 300, { identity: 'a', key: Buffer.from(guess) });
const hashOf = (secret) => `$6$${Buffer.from(secret).toString('hex').slice(8, 16)}$${'a'.repeat(86)}`;
const password = (secret) => ({
  'ietf-system:system': { authentication: { user: [{ name: 'u', password: hashOf(secret) }] } },
});

/** Everything that eve may not read is `secret`. She may do `rights` to all of it. */
function agentWith(secret, rights) {
  const client = { table: new Table(), apply: (table) => Object.assign(client, { table }) };
  const backend = new ClientBinding(client, { maxCryptRounds: 5000, sshKeyFault() {}, relaySecret: secret });
  const rule = rights.map((right) => ({ name: right, 'access-operations': right, action: 'permit' }));
  const config = {
    ...tacacsConfig({ server: [serverEntry('a', 1, secretOf(secret))] }, password(secret)['ietf-system:system']),
    'ietf-netconf-acm:nacm': {
      groups: { group: [{ name: 'g', 'user-name': ['eve'] }] },
      'rule-list': [{ name: 'g', group: ['g'], rule }],
    },
  };
  const made = datastoreOf(config, { backend });
  return { ...made, eve: made.login('eve') };
}

const EDITS = {
  setSecret: (guess) => servers({ name: 'a', ...secretOf(guess) }),
  replaceServer: (guess) => servers({ ...operation('replace'), ...serverEntry('a', 1, secretOf(guess)) }),
  createServer: (guess) => servers({ ...operation('create'), ...serverEntry('a', 1, secretOf(guess)) }),
  deleteServer: () => servers({ ...operation('delete'), name: 'a' }),
  addPsk: (guess) => servers(withPsk(guess)),
  setPassword: password,
  setContact: () => ({ 'ietf-system:system': { contact: 'eve' } }),
};
const shown = (result) => describeChanges(agentSchema, result.changes());
const REQUESTS = {
  ...Object.fromEntries(
    Object.entries(EDITS).flatMap(([name, edit]) =>
      [{}, { target: 'candidate' }, { testOnly: true }].map((options) => [
        `${name} ${JSON.stringify(options)}`,
        (eve, guess) => shown(eve.change(edit(guess), options)),
      ]),
    ),
  ),
  validateInline: (eve, guess) => eve.validate(treeOf(agentSchema, servers(withPsk(guess)))),
  validateCandidate: (eve) => eve.validate('candidate'),
  commit: (eve) => eve.commit(),
  discard: (eve) => eve.discardChanges(),
  lock: (eve) => eve.lock('candidate') ?? eve.unlock('candidate'),
  rollback: (eve) => shown(eve.rollback(1)),
  tryRollback: (eve) => shown(eve.rollback(1, { testOnly: true })),
  compare: (eve) => describeChanges(agentSchema, eve.compare(1, eve.version.id)),
  copy: (eve, guess) => eve.copy(treeOf(agentSchema, servers(serverEntry('a', 1, secretOf(guess)))), 'candidate'),
  filter: (eve, guess) =>
    eve.subtree(`<system><tacacs-plus><server><shared-secret>${guess}</shared-secret></server></tacacs-plus></system>`),
};

function replyTo(eve, name, guess) {
  try {
    return JSON.stringify([REQUESTS[name](eve, guess), eve.version.id, eve.json(), eve.json('candidate')]);
  } catch (error) {
    return (faultsOf(error) ?? assert.fail(error))
      .map((fault) => `${fault.tag} ${fault.details.appTag} ${fault}`)
      .join();
  }
}

function assertSameReplies(rights, requests) {
  const agents = GUESSES.map((secret) => agentWith(secret, rights));
  for (const [name, guess] of requests) {
    const replies = agents.map(({ eve }) => replyTo(eve, name, guess));
    // The exception in docs/security.md: a real commit, which is audited whether it is refused or not.
    if (/\{\}$|^commit$|^rollback$/.test(name) && replies.some((reply) => reply.includes('secret-reused'))) return;
    assert.equal(replies[0], replies[1], name);
  }
}

test('two agents that differ only in what a user may not read give that user the same replies', () => {
  const request = fc.tuple(fc.constantFrom(...Object.keys(REQUESTS)), fc.constantFrom(...GUESSES));
  holds(
    [fc.subarray(['create', 'update', 'delete']), fc.array(request, { minLength: 4, maxLength: 12 })],
    assertSameReplies,
    400,
  );
});

test('a secret that was deleted and created anew is not compared with an older candidate or commit', () => {
  for (const last of ['commit', 'tryRollback', 'rollback'])
    assertSameReplies(
      ['create', 'delete'],
      ['setContact {"target":"candidate"}', 'deleteServer {}', 'createServer {}', last].map((name) => [
        name,
        GUESSES[0],
      ]),
    );
});

test('a commit that reuses a secret as a key is refused, names no key, and is audited', () => {
  const { store, eve, root } = agentWith(GUESSES[0], ['create']);
  const denied = [];
  store.on('denied', ({ actor }) => denied.push(actor.user.name));
  const fault = faultOf(() => eve.change(EDITS.addPsk(GUESSES[0])));
  assert.deepEqual([fault.details.appTag, fault.path, denied], ['secret-reused', undefined, ['eve']]);
  assert.match(faultOf(() => root.change(EDITS.addPsk(GUESSES[0]), { testOnly: true })).path, /psk/);
});
