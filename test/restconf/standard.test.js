import assert from 'node:assert/strict';
import { test } from 'node:test';
import { assertRefused, startRestconf, T, yangPatch } from './support.js';

test('the API resource takes fields (RFC 8040, 4.8.3)', async (t) => {
  const { curl } = await startRestconf(t);
  const { json } = await curl('GET', '/restconf?fields=data;ietf-restconf:operations&depth=1');
  assert.deepEqual(json, { 'ietf-restconf:restconf': { data: {}, operations: {} } });
  assertRefused(await curl('GET', '/restconf?fields=nothing'), 400, 'invalid-value', /yang-library-version/);
});

test("a YANG Patch keeps NETCONF's tag for create, and its id is noted (RFC 8072, 2)", async (t) => {
  const { curl } = await startRestconf(t);
  const create = [{ operation: 'create', target: '/server=a/timeout', value: { timeout: 2 } }];
  assert.equal((await yangPatch(curl, T, create, { 'patch-id': 'ticket-7' })).status, 200);
  const { json } = await curl('POST', '/restconf/operations/tacacs-agent:list-commits');
  assert.equal(json['tacacs-agent:output'].commit.at(-1).comment, 'patch ticket-7');
  const { status, report } = await yangPatch(curl, T, create);
  assert.deepEqual([status, report['edit-status'].edit[0].errors.error[0]['error-tag']], [409, 'data-exists']);
});
