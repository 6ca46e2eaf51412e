// What the engine and yanglint each say of a case: `{ output }` when it is valid, `{ error }` when it is not.
import assert from 'node:assert/strict';
import { spawnSync } from 'node:child_process';
import { copyFileSync, existsSync, readdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { basename } from 'node:path';
import { withDefaults } from '../../dist/data/defaults.js';
import { decodeBody, readDocument } from '../../dist/data/document.js';
import { faultsOf, throwIfAny } from '../../dist/data/errors.js';
import { encodeJson } from '../../dist/data/json-encode.js';
import { validate, validateMessage } from '../../dist/data/validate.js';
import { encodeXml } from '../../dist/data/xml-encode.js';
import { scratchDir } from '../support/scratch.js';

const MESSAGES = { rpc: 'input', reply: 'output', notif: 'notification' };
const showsDefaults = (instance) => instance.withDefaults && instance.type === 'config';

export function askEngine(schema, instance) {
  const message = MESSAGES[instance.type];
  const content = message ?? instance.type;
  try {
    const { tree, errors } = decodeBody(schema, readDocument(instance.text, 'case').body, { content });
    throwIfAny(errors);
    const top = tree.children.find((child) => child?.schema.kind === message);
    if (message && !top) return { error: 'there is no message' };
    throwIfAny(
      message
        ? validateMessage(schema, tree, [{ schema: top.schema }])
        : validate(schema, tree, { content, presentModulesOnly: content === 'data' }),
    );
    // JSON in an anyxml need not have an XML form (RFC 7951, 5.6).
    const holdsBareArray = instance.text.includes('"xml":[');
    const shown = showsDefaults(instance) ? withDefaults(schema, tree, 'report-all', content) : tree;
    return { output: encodeJson(schema, shown), xml: holdsBareArray ? undefined : encodeXml(schema, tree) };
  } catch (error) {
    if (!faultsOf(error)) throw error;
    return { error: faultsOf(error).join('\n') };
  }
}

const BATCH = 500;

/** In batches, since after each crash yanglint is given all the remaining cases again. */
export function askYanglint(yanglint, set, cases) {
  const answers = [];
  for (let at = 0; at < cases.length; at += BATCH)
    answers.push(...askBatch(yanglint, set, cases.slice(at, at + BATCH)));
  return answers;
}

/** yanglint's command line stops at the first invalid file; its interactive mode goes on. */
function askBatch(yanglint, { directories, modules }, cases) {
  const dir = scratchDir();
  const files = directories.flatMap((directory) => readdirSync(directory).map((file) => `${directory}/${file}`));
  // It has older types built in, and looks for newer ones only at its start, in its working directory.
  for (const file of files.filter((name) => /ietf-(inet|yang)-types/.test(name)))
    copyFileSync(file, `${dir}/${basename(file)}`);
  // Features are enabled module by module, and those of the others depend on ietf-tls-common's.
  const loading = modules
    .toSorted(
      (one, other) =>
        Number(one === 'ietf-tls-client' || one.endsWith('plus')) -
        Number(other === 'ietf-tls-client' || other.endsWith('plus')),
    )
    .map(
      (name) =>
        `add -F ${name}:${name === 'ex-types' ? 'on' : '*'} "${files.find((file) => new RegExp(`/${name}[@.]`).test(file))}"`,
    );
  const commands = cases.map((instance, index) => {
    const { type, format, text } = instance;
    writeFileSync(`${dir}/${index}.${format}`, text);
    const options = `-t ${type}${type === 'data' ? ' -e' : ''}${showsDefaults(instance) ? ' -d all' : ''}`;
    const print = `data ${options} -f json -o ${index}.out ${index}.${format}`;
    // yanglint either prints a message or validates it.
    return MESSAGES[type] ? `${print}\ndata ${options} ${index}.${format}` : print;
  });
  const answers = [];
  while (answers.length < cases.length) {
    const input = [
      ...directories.map((directory) => `searchpath "${directory}"`),
      ...loading,
      ...commands.slice(answers.length),
      '',
    ].join('\n');
    const { stderr, signal } = spawnSync(yanglint, { cwd: dir, input, encoding: 'utf8', maxBuffer: 2 ** 28 });
    const errors = new Map(
      [...stderr.matchAll(/([\s\S]*?)YANGLINT\[E\].*"(\d+)\.\w+".*/g)].map(([, error, index]) => [
        Number(index),
        error.trim(),
      ]),
    );
    assert.ok(existsSync(`${dir}/${answers.length}.out`), stderr);
    while (existsSync(`${dir}/${answers.length}.out`)) {
      const text = readFileSync(`${dir}/${answers.length}.out`, 'utf8');
      const crashed = signal && !existsSync(`${dir}/${answers.length + 1}.out`);
      answers.push(
        crashed ? { crashed } : errors.has(answers.length) ? { error: errors.get(answers.length) } : parseOutput(text),
      );
    }
  }
  rmSync(dir, { recursive: true });
  return answers;
}

function parseOutput(text) {
  try {
    return { output: JSON.parse(text) };
  } catch {
    return { output: { unreadable: text } };
  }
}

/**
 * Leaves out what is not settled: the order of entries that the system orders, empty containers without presence,
 * and the leaf's own module before an identity (RFC 7951, 6.8).
 */
export function normalise(object, parent) {
  const members = Object.entries(object).flatMap(([name, value]) => {
    const schema = parent.slots.findLast(({ member, slots }) => member === name && (!slots || slots.length > 0));
    const one = (entry) =>
      schema?.slots
        ? normalise(entry, schema)
        : typeof entry === 'string'
          ? entry.replace(new RegExp(`^${schema?.module.name}:`), '')
          : entry;
    if (!Array.isArray(value) || !schema) {
      const isVoid = schema?.kind === 'container' && !schema.presence && Object.keys(one(value)).length === 0;
      return isVoid ? [] : [[name, one(value)]];
    }
    const entries = value.map(one);
    return [
      [name, schema.orderedByUser ? entries : entries.sort((a, b) => (JSON.stringify(a) < JSON.stringify(b) ? -1 : 1))],
    ];
  });
  return Object.fromEntries(members.sort(([a], [b]) => (a < b ? -1 : 1)));
}
