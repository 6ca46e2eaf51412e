import assert from 'node:assert/strict';
import { spawnSync } from 'node:child_process';
import { readdirSync, writeFileSync } from 'node:fs';
import { test } from 'node:test';
import { BUNDLED_YANG_DIR } from '../../dist/model/standard.js';
import { cli } from '../support/cli.js';
import { needs, projectDir } from '../support/peers.js';
import { scratchDir } from '../support/scratch.js';

const cwd = scratchDir();
const HEAD = (name) => `module ${name} { yang-version 1.1; namespace "urn:${name}"; prefix ${name};`;
writeFileSync(
  `${cwd}/good.yang`,
  `\uFEFF${HEAD('good')}\r\n container c { when "derived-from(., 'x')"; } }`,
  'utf16le',
);
writeFileSync(`${cwd}/bad.yang`, `${HEAD('bad')}\n  leaf a { type strin; }\n  uses g; }`);
const schema = (...args) => cli(['schema', ...args], { cwd });

test('check prints verdicts and faults, and warns on standard error', async () => {
  assert.deepEqual(await schema('check', 'good.yang'), {
    status: 0,
    stdout: 'good.yang: valid\n',
    stderr: 'warning: good.yang:2:16: module good has no identity "x"\n',
  });
  const { status, stdout } = await schema('check', '--separately', 'bad.yang', 'good.yang');
  assert.equal(status, 1);
  assert.deepEqual(stdout.split('\n'), [
    'bad.yang:2:12: module bad has no typedef "strin"; did you mean "string"?',
    'bad.yang:3:3: module bad has no grouping "g"',
    'bad.yang: invalid',
    'good.yang: valid',
    '',
  ]);
});

test('a module or directory that is not there is wrong usage', async () => {
  for (const [args, message] of [
    [['check', 'ietf-sistem'], /did you mean "ietf-system"/],
    [['tree', 'none.yang'], /cannot read "none.yang"/],
    [['json-schema', '--yang-dir', 'none'], /cannot read "none"/],
  ]) {
    const { status, stdout, stderr } = await schema(...args);
    assert.deepEqual([status, stdout], [2, '']);
    assert.match(stderr, message);
  }
});

test('json-schema describes the standard modules by default', async () => {
  const { properties } = JSON.parse((await schema('json-schema')).stdout);
  assert.ok(
    properties['ietf-system:system'].properties[
      'ietf-system-tacacs-plus:tacacs-plus'
    ].properties.server.items.required.includes('port'),
  );
});

test('tree draws augments, groupings and structures', async () => {
  const augment = (await schema('tree', 'ietf-system-tacacs-plus')).stdout;
  assert.match(augment, /^module: ietf-system-tacacs-plus\n\n {2}augment \/sys:system:\n {4}\+--rw tacacs-plus\n/);
  assert.match(augment, /\+--rw server\* \[name\]/);
  assert.match(
    (await schema('tree', '--groupings', 'ietf-restconf')).stdout,
    /grouping errors:\n {4}\+---- errors\n.*yang-data yang-errors:/s,
  );
});

/** Evens out where yanglint 2.1 departs from RFC 8340, 2.6, or where that leaves the choice. */
function evened(diagram) {
  return diagram
    .replace(/\+---- /g, '+--ro ')
    .replace(/x---- /g, 'x--ro ')
    .replace(/<(anydata|anyxml)>/g, '$1')
    .replace(/[xo+](--:\([\w:-]+\))\??/g, '+$1')
    .replace(/-> \S+/g, (path) => path.replace(/[\w-]+:/g, ''))
    .replace(/(\w[?*]?) +/g, '$1 ')
    .trim()
    .split('\n');
}

test('tree draws what yanglint draws', needs('yanglint'), async () => {
  const fixtures = `${projectDir}test/fixtures/yang`;
  const bundled = (name) =>
    `${BUNDLED_YANG_DIR}/${readdirSync(BUNDLED_YANG_DIR).find((file) => file.startsWith(`${name}@`))}`;
  const names = [
    'system',
    'interfaces',
    'ip',
    'keystore',
    'truststore',
    'netconf-acm',
    'netconf-monitoring',
    'netconf-notifications',
    'network-instance',
    'yang-library',
  ];
  for (const file of [`${fixtures}/ex-nodes.yang`, ...names.map((name) => bundled(`ietf-${name}`))]) {
    const features = /keystore|truststore/.test(file)
      ? ['-F', 'ietf-crypto-types:*', '-F', `${/ietf-\w+store/.exec(file)}:*`, '-ii']
      : [];
    const theirs = spawnSync('yanglint', ['-D', '-p', BUNDLED_YANG_DIR, ...features, '-f', 'tree', file], {
      encoding: 'utf8',
    });
    assert.deepEqual(evened((await schema('tree', file)).stdout), evened(theirs.stdout));
  }
});
