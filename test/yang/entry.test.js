import assert from 'node:assert/strict';
import { readFileSync, writeFileSync } from 'node:fs';
import { test } from 'node:test';
import * as entry from 'tacacs-agent/yang';
import { run } from '../support/cli.js';
import { projectDir } from '../support/peers.js';
import { scratchDir } from '../support/scratch.js';

const { model } = entry.compile();

test('the example in the docs prints what the docs say', async () => {
  const [, input, printed] = /```js\n(.*?)```.*?```text\n(.*?)```/s.exec(
    readFileSync(`${projectDir}docs/yang.md`, 'utf8'),
  );
  const result = await run(process.execPath, ['--input-type=module'], { input, cwd: projectDir });
  assert.deepEqual(result, { status: 0, stdout: printed, stderr: '' });
});

test('the entry exposes three functions, and no type of the engine', () => {
  assert.deepEqual([Object.keys(entry), Object.keys(model)], [['compile'], ['validate', 'convert']]);
  assert.doesNotMatch(readFileSync(`${projectDir}dist/yang-entry.d.ts`, 'utf8'), /\bimport\b/);
});

test('bad modules and bad instances are results, as plain data', () => {
  const file = `${scratchDir()}/m.yang`;
  writeFileSync(file, 'module m {\n namespace "urn:m"; }');
  assert.deepEqual(entry.compile({ modules: [file] }), {
    ok: false,
    errors: [{ message: 'module "m" needs a "prefix" statement', file, line: 1, column: 1 }],
  });
  const refusal = {
    ok: false,
    errors: [{ tag: 'malformed-message', message: 'JSON does not allow a trailing comma', line: 1, column: 7 }],
  };
  assert.deepEqual(model.validate('{"a":1,}'), refusal);
  assert.deepEqual(model.convert(Buffer.from('{"a":1,}', 'utf16le'), { to: 'xml' }), refusal);
  assert.equal(
    model.convert('{"ietf-system:system":{"hostname":1}}', { to: 'xml' }).errors[0].path,
    '/ietf-system:system/hostname',
  );
  assert.throws(() => model.validate('{}', { type: 'edit' }), TypeError);
});

test('features and the type of content are honoured', () => {
  const ntp = '{"ietf-system:system":{"ntp":{}}}';
  assert.deepEqual(model.validate(ntp), { ok: true, errors: [] });
  const { model: bare } = entry.compile({ modules: ['ietf-system'], features: { 'ietf-system': [] } });
  assert.match(bare.validate(ntp).errors[0].message, /feature "ntp"/);
  const state = '{"ietf-system:system-state":{"platform":{"os-name":"x"}}}';
  assert.deepEqual([bare.validate(state).ok, bare.validate(state, { type: 'data' }).ok], [false, true]);
});

test('an empty instance converts there and back', () => {
  assert.equal(model.convert(model.convert('{}', { to: 'xml' }).text, { to: 'json' }).text, '{}\n');
});

test('a conversion that would change the content is refused', () => {
  const file = `${scratchDir()}/m.yang`;
  writeFileSync(file, 'module m { yang-version 1.1; namespace "urn:m"; prefix m; anydata a; }');
  const { errors } = entry.compile({ modules: [file] }).model.convert('{"m:a":{"n":[1]}}', { to: 'xml' });
  assert.match(errors[0].message, /would change in the conversion/);
});
