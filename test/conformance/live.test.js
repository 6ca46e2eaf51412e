// The bundled suite against a real agent.
import assert from 'node:assert/strict';
import { readFileSync } from 'node:fs';
import { test } from 'node:test';
import { serverEntry, startAgent, tacacsConfig } from '../support/agent.js';
import { cli } from '../support/cli.js';
import { dirWith } from '../support/instances.js';

const config = tacacsConfig({ server: [serverEntry('a', 1)] }, { contact: 'before' });
const read = (client, datastore) =>
  client
    .rpc(`<get-config><source><${datastore}/></source></get-config>`)
    .then((xml) => xml.replace(/message-id="\d+"/, ''));

function conform({ port, stateDir, adminKeyFile }, ...options) {
  const dir = dirWith({ hosts: `[127.0.0.1]:${port} ${readFileSync(`${stateDir}/host_key.pub`, 'utf8')}` });
  const login = ['--server', `admin@127.0.0.1:${port}`, '--identity', adminKeyFile, '--known-hosts', `${dir}/hosts`];
  return cli(['conform', 'rfc9950', ...login, '--output', 'json', ...options]);
}

for (const method of ['candidate', 'test-only', 'inline']) {
  test(`the agent passes the suite by the method ${method}, and keeps its configuration`, async (t) => {
    const agent = await startAgent(t, { config });
    const client = await agent.netconf();
    const before = await read(client, 'running');
    const { stdout, stderr, status } = await conform(agent, '--method', method);
    assert.doesNotMatch(stderr, /error|note/);
    const { cases, passed } = JSON.parse(stdout);
    assert.deepEqual(
      cases.filter((each) => each.status === 'failed'),
      [],
    );
    assert.ok(passed > 85, `only ${passed} cases ran`);
    assert.equal(cases.find(({ name }) => name === 'a VRF').status, 'passed');
    assert.deepEqual(
      cases.filter(({ reason }) => /hidden|encrypted/.test(reason)),
      [],
    );
    assert.equal(status, 0);
    assert.deepEqual([await read(client, 'running'), await read(client, 'candidate')], [before, before]);
  });
}

test('changes that wait in the candidate stop the run, and survive it', async (t) => {
  const agent = await startAgent(t, { config });
  const client = await agent.netconf();
  const edit = '<system xmlns="urn:ietf:params:xml:ns:yang:ietf-system"><contact>pending</contact></system>';
  await client.rpc(`<edit-config><target><candidate/></target><config>${edit}</config></edit-config>`);
  const { stderr, status } = await conform(agent);
  assert.match(stderr, /refused to lock the candidate/);
  assert.equal(status, 1);
  assert.match(await read(client, 'candidate'), /pending/);
});

test('all that the agent reports is valid data, and converts', async (t) => {
  const agent = await startAgent(t, { config });
  const input = await (await agent.netconf()).rpc('<get/>');
  const json = await cli(['convert', '--to', 'json', '-'], { input });
  assert.equal(json.status, 0, json.stderr);
  const { status, stdout } = await cli(['validate', '--agent', '--type', 'data', '-'], { input: json.stdout });
  assert.equal(status, 0, stdout);
});
