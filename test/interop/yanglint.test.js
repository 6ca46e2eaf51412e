// libyang reads what the agent sends, with nothing but the modules that the agent itself hands out.
import assert from 'node:assert/strict';
import { writeFileSync } from 'node:fs';
import { test } from 'node:test';
import {
  authenticate,
  contact,
  data,
  editConfig,
  get,
  getConfig,
  getSchema,
  listener,
  lock,
  monitoring,
  nmda,
  ns,
  ok,
  subscribe,
} from '../netconf/support.js';
import { serverEntry, startAgent, tacacsConfig } from '../support/agent.js';
import { needs } from '../support/peers.js';
import { scratchDir } from '../support/scratch.js';
import { lab, secret } from '../support/tacacs.js';
import { contentOf, yanglint } from './support.js';

test(
  'yanglint compiles the modules of get-schema, and accepts data and notifications',
  needs('yanglint'),
  async (t) => {
    const peer = await lab(t);
    const config = {
      ...tacacsConfig({ server: [serverEntry('lab', peer.port, { 'shared-secret': secret })] }),
      'ietf-interfaces:interfaces': { interface: [{ name: 'lo', type: 'iana-if-type:softwareLoopback' }] },
    };
    const client = await listener(await startAgent(t, { config }));
    const directory = scratchDir();
    for (const { identifier, version } of (await monitoring(client, 'schemas')).schema)
      writeFileSync(`${directory}/${identifier}@${version}.yang`, await data(client, getSchema(identifier)));
    const { module } = (await data(client, get(`<modules-state xmlns="${ns('ietf-yang-library')}"/>`)))[
      'modules-state'
    ];
    const accepts = async (xml, ...options) => {
      const { status, stderr } = await yanglint(directory, module, xml, ...options);
      assert.equal(status, 0, stderr);
      assert.doesNotMatch(stderr, /libyang err|YANGLINT\[E\]/);
    };
    await client.rpc(authenticate('alice', 'wonderland'));
    await ok(client, lock('running'));
    await accepts(contentOf(await client.rpc(getConfig())), '-t', 'config');
    const state = contentOf(await client.rpc('<get/>'));
    await accepts(state, '-t', 'data');
    await accepts(contentOf(await client.rpc(nmda('get-data', 'operational', '<with-origin/>'))), '-t', 'data');
    assert.match(
      (await yanglint(directory, module, state.replace(/<content-id>.*<\/content-id>/, ''), '-t', 'data')).stderr,
      /content-id/,
    );

    await ok(client, subscribe());
    await ok(client, editConfig(contact('x')));
    const operational = `${scratchDir()}/operational.xml`;
    writeFileSync(operational, contentOf(await client.rpc('<get/>')));
    await accepts(await client.nextXml(), '-t', 'nc-notif', '-O', operational);
  },
);
