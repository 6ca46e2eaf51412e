import assert from 'node:assert/strict';
import { test } from 'node:test';
import { CommitDates } from '../../dist/restconf/commit-dates.js';
import { needs } from '../support/peers.js';
import { assertRefused, DATA, startRestconf, T, yangPatch } from './support.js';

test('the API resource takes fields (RFC 8040, 4.8.3)', needs('curl'), async (t) => {
  const { curl } = await startRestconf(t);
  const { json } = await curl('GET', '/restconf?fields=data;ietf-restconf:operations&depth=1');
  assert.deepEqual(json, { 'ietf-restconf:restconf': { data: {}, operations: {} } });
  assertRefused(await curl('GET', '/restconf?fields=nothing'), 400, 'invalid-value', /yang-library-version/);
});

test("a YANG Patch keeps NETCONF's tag for create, and its id is noted (RFC 8072, 2)", needs('curl'), async (t) => {
  const { curl } = await startRestconf(t);
  const create = [{ operation: 'create', target: '/server=a/timeout', value: { timeout: 2 } }];
  assert.equal((await yangPatch(curl, T, create, { 'patch-id': 'ticket-7' })).status, 200);
  const { json } = await curl('POST', '/restconf/operations/tacacs-agent:list-commits');
  assert.equal(json['tacacs-agent:output'].commit.at(-1).comment, 'patch ticket-7');
  const { status, report } = await yangPatch(curl, T, create);
  assert.deepEqual([status, report['edit-status'].edit[0].errors.error[0]['error-tag']], [409, 'data-exists']);
});

test('a read honours its conditions (RFC 8040, 3.5.1, 3.5.2 and 5.5)', needs('curl'), async (t) => {
  const { curl } = await startRestconf(t);
  const config = `${T}?content=config`;
  const { etag, 'last-modified': date } = (await curl('GET', config)).headers;
  const past = 'Sat, 01 Jan 2000 00:00:00 GMT';
  const state = `${DATA}/ietf-restconf-monitoring:restconf-state`;
  for (const [path, headers, status] of [
    [config, { 'If-Modified-Since': date }, 304],
    [config, { 'If-Modified-Since': past }, 200],
    [config, { 'If-Modified-Since': 'never' }, 200],
    [config, { 'If-Modified-Since': date, 'If-None-Match': '"other"' }, 200],
    [T, { 'If-Modified-Since': date }, 200],
    [config, { 'If-Match': etag, 'If-Unmodified-Since': past }, 200],
    [config, { 'If-Match': '"other"', 'If-None-Match': etag }, 412],
    [config, { 'If-Unmodified-Since': date }, 200],
    [config, { 'If-Unmodified-Since': past }, 412],
    [state, { 'If-Match': '*' }, 200],
    [state, { 'If-Match': etag }, 412],
    [`${T}/server=none`, { 'If-Match': etag }, 404],
  ])
    assert.equal((await curl('GET', path, undefined, headers)).status, status, `${path} ${JSON.stringify(headers)}`);
  await curl('DELETE', `${T}/server=b`);
  assert.equal((await curl('HEAD', config, undefined, { 'If-Modified-Since': date })).status, 200);
  assertRefused(await curl('GET', config, undefined, { 'If-Match': etag }), 412, 'operation-failed', /has changed/);
});

test('a date that another commit may have had is not current', () => {
  const dates = new CommitDates(10_000);
  for (const [id, time, isCurrent, why] of [
    [1, 5_100, false, 'from before the start'],
    [2, 20_100, true, 'alone in its second'],
    [2, 20_100, true, 'told again'],
    [3, 20_900, false, 'in the same second'],
    [4, 21_000, true, 'in the next second'],
    [5, 15_000, false, 'the clock went back'],
  ])
    assert.equal(dates.isCurrent(Date.parse(dates.tell({ id, time: new Date(time).toISOString() }))), isCurrent, why);
  assert.deepEqual([dates.isCurrent(21_000), dates.isCurrent(22_000)], [false, true]);
});
