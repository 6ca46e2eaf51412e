import assert from 'node:assert/strict';
import { readdirSync, readFileSync } from 'node:fs';
import { test } from 'node:test';
import { parseStringPromise } from 'xml2js';
import { STANDARD_MODULES } from '../../dist/model/standard.js';
import { cli, run } from '../support/cli.js';
import { dirWith } from '../support/instances.js';
import { needs, projectDir, referenceYangDir, sharedDir } from '../support/peers.js';

const MODULE = `module t { namespace "urn:t"; prefix t;
  container c { leaf n { type uint8 { range 1..9; } } leaf m { type string; must "../n"; } } }`;
const manifest = (...cases) => ({ name: 'a <suite>', modules: ['t.yang'], cases });
const conform = (suite, files, ...options) =>
  cli(['conform', dirWith({ 'suite.json': suite, 't.yang': MODULE, ...files }), ...options]);
const zero = { valid: false, data: { 't:c': { n: 0 } } };
const mixed = manifest(
  { name: 'good', valid: true, file: 'cases/good.xml' },
  { name: 'right', ...zero, error: { tag: ['bad-element', 'invalid-value'], path: '/t:c/n' } },
  { name: 'verdict & \u001b', ...zero, valid: true },
  { name: 'tag', ...zero, error: { tag: 'data-missing' } },
  { name: 'path', ...zero, error: { path: '/t:c/m' } },
);
const files = { 'cases/good.xml': '<c xmlns="urn:t"><n>1</n></c>' };

test('the bundled suite passes, and exercises every constraint of the module', async () => {
  const { stdout, status } = await cli(['conform', 'rfc9950', '--output', 'json']);
  const { failed, constraints } = JSON.parse(stdout);
  assert.deepEqual([status, failed], [0, 0]);
  assert.deepEqual(
    constraints.filter(({ covered }) => !covered),
    [],
  );
  assert.deepEqual([constraints.length, constraints.filter(({ failing }) => failing.length === 0).length], [100, 4]);
});

test('the bundled suite passes with the published modules', needs('shared'), async () => {
  assert.equal((await cli(['conform', 'rfc9950', '--yang-dir', referenceYangDir])).status, 0);
});

test('yanglint gives the verdicts of the bundled suite', needs('yanglint', 'shared'), async () => {
  const dir = `${projectDir}suites/rfc9950`;
  const { modules, cases } = JSON.parse(readFileSync(`${dir}/suite.json`, 'utf8'));
  const published = readdirSync(referenceYangDir);
  const moduleFiles = modules.map((name) =>
    name.endsWith('.yang')
      ? `${dir}/${name}`
      : `${referenceYangDir}/${published.find((file) => file.startsWith(`${name}@`))}`,
  );
  const names = cases.map(({ data }, index) => `${index}.${data ? 'json' : 'xml'}`);
  const cwd = dirWith(Object.fromEntries(cases.map(({ data, text }, index) => [names[index], data ?? text])));
  const accepts = async (...files) =>
    (await run('yanglint', ['-p', referenceYangDir, '-t', 'config', ...moduleFiles, ...files], { cwd })).status === 0;
  // One run will do for all that should pass, since any file that fails makes it fail.
  const validOnesPass = await accepts(...names.filter((_, index) => cases[index].valid));
  const differing = [];
  for (const [index, { name, valid }] of cases.entries())
    if (valid !== ((valid && validOnesPass) || (await accepts(names[index])))) differing.push(name);
  // RFC 7950, 9.1: values are compared in their canonical form, which libyang lacks for the types of RFC 9911.
  assert.deepEqual(
    differing.filter((name) => name !== 'two spellings of one IPv6 address'),
    [],
  );
});

test('a file with one case on each line is a suite', needs('shared'), async () => {
  const modules = [...STANDARD_MODULES, `${sharedDir}/conformance/vrf-without-root.yang`].flatMap((name) => [
    '--module',
    name,
  ]);
  const { stdout } = await cli(['conform', `${sharedDir}/conformance/cases.jsonl`, ...modules]);
  assert.match(stdout, /452 passed, 0 failed/);
});

test('a wrong verdict, tag or path fails, as far as asked', async () => {
  const failures = async (...options) => {
    const { stdout, status } = await conform(mixed, files, ...options);
    assert.equal(status, 1);
    return [...stdout.matchAll(/^FAIL (\w+)/gm)].map(([, name]) => name);
  };
  assert.deepEqual(await failures(), ['verdict', 'tag', 'path']);
  assert.deepEqual(await failures('--expect', 'tag'), ['verdict', 'tag']);
  assert.deepEqual(await failures('--expect', 'verdict'), ['verdict']);
  assert.equal((await conform(mixed, files, '--only', 'right')).status, 0);
});

test('coverage tells what lacks a passing or a failing case', async () => {
  const { stdout } = await conform(mixed, files, '--coverage');
  assert.deepEqual(stdout.match(/^(covered|LACKING).*/gm), [
    'LACKING /t:c/n: type uint8 (1 passing, 0 failing)',
    'covered /t:c/n: range 1..9 (1 passing, 1 failing)',
    'LACKING /t:c/m: must ../n (0 passing, 0 failing)',
  ]);
});

test('the JUnit report is well formed whatever the names', async () => {
  const { stdout } = await conform(mixed, files, '--output', 'junit');
  const [{ $, testcase }] = (await parseStringPromise(stdout)).testsuites.testsuite;
  assert.deepEqual([$.name, $.tests, $.failures], ['a <suite>', '5', '3']);
  assert.equal(testcase[2].$.name, 'verdict & \\u001b');
  assert.match(testcase[3].failure[0].$.message, /data-missing/);
});

test('a faulty manifest is refused with its place', async () => {
  const entry = { name: 'a', valid: true, text: '{}' };
  for (const [suite, message] of [
    [manifest({ ...entry, eror: {} }), /suite.json:11:7: unknown member "eror" \(did you mean "error"\?\)/],
    [manifest({ ...entry, valid: 'yes' }), /suite.json:9:7: \/cases\/0\/valid must be boolean/],
    [manifest(), /must NOT have fewer than 1/],
    [manifest(entry, entry), /two cases are named "a"/],
    [manifest({ ...entry, file: 'x' }), /exactly one of/],
    [manifest({ ...entry, error: {} }), /cannot expect an error/],
    [manifest({ name: 'a', valid: false, file: 'absent' }), /suite.json:7:5: cannot read .*absent/],
    [{ ...manifest(entry), covers: ['u'] }, /covers u/],
    ['{"cases": [],}', /suite.json:1:13: .*trailing comma/],
  ]) {
    const { status, stderr } = await conform(suite);
    assert.match(stderr, message);
    assert.equal(status, 2);
  }
});
