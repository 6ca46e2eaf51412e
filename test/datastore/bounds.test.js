// Work that follows what is asked for, and memory that is bounded.
import assert from 'node:assert/strict';
import { test } from 'node:test';
import fc from 'fast-check';
import { applyFilter } from '../../dist/data/filter.js';
import { encodeJson } from '../../dist/data/json-encode.js';
import { interior } from '../../dist/data/tree.js';
import { RuleIndex } from '../../dist/datastore/nacm-rules.js';
import { parseXmlFragment } from '../../dist/xml/parse.js';
import { jsonContext, parsePath } from '../../dist/yang/instance-path.js';
import { Expression } from '../../dist/yang/xpath/expression.js';
import { serverEntry, TACACS, tacacsConfig } from '../support/agent.js';
import { agentSchema, datastoreOf, faultOf, journalOptions } from '../support/datastore.js';
import { holds } from '../support/property.js';

const SERVER = `/ietf-system:system/${TACACS}/server`;
const threeServers = () =>
  tacacsConfig({ server: ['a', 'b', 'c'].map((name, port) => serverEntry(name, port + 1)) }, { contact: 'noc' });
const subtree = (xml) => ({ kind: 'subtree', elements: parseXmlFragment(xml) });
const xpath = (text) => ({ kind: 'xpath', expression: new Expression(text, (prefix) => agentSchema.module(prefix)) });

test('a read that is narrowed first gives what filtering everything gives', () => {
  const { root } = datastoreOf(threeServers());
  const some = (...parts) =>
    fc
      .array(fc.oneof(...parts.map((part) => (typeof part === 'string' ? fc.constant(part) : part))), { maxLength: 3 })
      .map((chosen) => chosen.join(''));
  const within = (name, content) => content.map((text) => `<${name}>${text}</${name}>`);
  const server = within(
    'server',
    some(
      '<name>a</name>',
      '<name>c</name>',
      '<name>z</name>',
      '<name/>',
      '<port>2</port>',
      '<timeout/>',
      '<timeout>5</timeout>',
    ),
  );
  const bySubtree = some(
    within('system', some('<contact/>', '<contact>noc</contact>', within('tacacs-plus', some(server, '<options/>')))),
    '<nacm><enable-nacm/></nacm>',
  ).map(subtree);
  const path = fc
    .tuple(
      some("[name='a']", "[name='c']", "[port='2']", '[2]', "[../../contact='noc']"),
      fc.constantFrom('', '/timeout', '/..', '/../../contact'),
    )
    .map(([tests, rest]) => `/system/tacacs-plus/server${tests}${rest}`);
  const byXPath = fc
    .array(fc.oneof(path, fc.constantFrom('/system/contact', '/nacm', '//port', '/')), { minLength: 1, maxLength: 3 })
    .map((paths) => xpath(paths.join('|')));
  holds(
    [fc.oneof(bySubtree, byXPath), fc.constantFrom('explicit', 'report-all')],
    (filter, defaults) => {
      const whole = applyFilter(agentSchema, root.read('running-and-state', { defaults }), filter);
      assert.deepEqual(root.json('running-and-state', { filter, defaults }), encodeJson(agentSchema, whole));
    },
    1000,
  );
});

test('state is built only for what a read asks for', () => {
  const { store, root } = datastoreOf(threeServers());
  let asked;
  const read = (running) => {
    asked = encodeJson(agentSchema, running)
      ['ietf-system:system'][TACACS].server.map(({ name }) => name)
      .join('');
    return interior(agentSchema.root);
  };
  store.providers.push({ under: [`${SERVER}/statistics`], read });
  const server = (content) => subtree(`<system><tacacs-plus><server>${content}</server></tacacs-plus></system>`);
  for (const [filter, expected] of [
    [server('<name>b</name><statistics/>'), 'b'],
    [server('<statistics/>'), 'abc'],
    [server('<port/>'), undefined],
    [xpath("/system/tacacs-plus/server[name='c']/statistics/sessions"), 'c'],
    [xpath('/system/contact'), undefined],
  ]) {
    asked = undefined;
    root.read('running-and-state', { filter });
    assert.equal(asked, expected);
  }
});

test('the index of rules finds the rule that a search from the top finds', () => {
  const names = ['a', 'b', 'eve'];
  const places = [
    '/ietf-system:system',
    ...names.flatMap((name) => ['', '/port', '/tacacs-agent:health'].map((rest) => `${SERVER}[name='${name}']${rest}`)),
  ];
  const patterns = [...places, '/', SERVER, `${SERVER}/port`, `${SERVER}[name=$USER]`, '/ietf-netconf-acm:nacm'];
  const parse = (text) => parsePath(text, jsonContext(agentSchema), 'pattern');
  const rule = fc.record({
    text: fc.constantFrom(...patterns),
    module: fc.constantFrom('*', 'tacacs-agent', 'ietf-system'),
    rights: fc.subarray(['read', 'update']),
  });
  const covers = (pattern, place) =>
    pattern === '/' ||
    [place, place.replace(/\[.*\]/, '')].some((text) => `${text}/`.startsWith(`${pattern.replace('$USER', "'eve'")}/`));
  holds(
    [fc.array(rule, { maxLength: 8 }), fc.constantFrom(...places)],
    (written, place) => {
      const [rules, path] = [written.map((each) => ({ ...each, path: parse(each.text) })), parse(place)];
      const module = path.at(-1).schema.module.name;
      const expected = rules.find(
        (each) => each.rights.includes('read') && ['*', module].includes(each.module) && covers(each.text, place),
      );
      assert.equal(new RuleIndex(rules, 'eve').forData('read', module, path), expected);
    },
    1000,
  );
});

test('a filter is stopped by the clock when it has steps to spare, and text costs steps in any conversion', () => {
  const tree = datastoreOf(threeServers()).root.read('running');
  const refusal = (select, limits) => faultOf(() => applyFilter(agentSchema, tree, xpath(select), { limits })).message;
  assert.match(
    refusal(`${'//*['.repeat(30)}1${']'.repeat(30)}`, { steps: Infinity, milliseconds: 20 }),
    /20 milliseconds/,
  );
  const long = `'${'0'.repeat(100_000)}'`;
  for (const test of [
    `1 < ${long}`,
    `-${long}`,
    `${long} = ${long}`,
    `contains(concat(${long}, ${long}), ${long})`,
    `round(${long})`,
  ])
    assert.match(refusal(`//*[${test}]`, { steps: 20_000, milliseconds: Infinity }), /20000 steps/);
});

test('a configuration cannot grow past its limit, in running or the candidate, but one that is past it can be edited', () => {
  const { store, root } = datastoreOf({ 'ietf-system:system': { contact: 'x'.repeat(3000) } });
  store.options.maxBytes = 2000;
  const set = (name, length, target) =>
    root.change({ 'ietf-system:system': { [name]: 'y'.repeat(length) } }, { target });
  set('contact', 2500);
  set('contact', 1000);
  for (const target of ['running', 'candidate'])
    assert.match(faultOf(() => set('location', 1000, target)).message, /limit of 2000 bytes/);
  set('location', 800);
});

test('the history and the replay log are bounded in bytes', () => {
  const options = { ...journalOptions(), keepBytes: 10_000 };
  const { store, root } = datastoreOf({}, { options });
  for (const letter of 'abcdef') root.change({ 'ietf-system:system': { contact: letter.repeat(3000) } });
  assert.deepEqual(
    store.options.journal.commits.map(({ id }) => id),
    [4, 5, 6, 7],
  );
  assert.equal(datastoreOf(undefined, { options }).store.options.journal.commits.length, 7);
  assert.equal(store.stream.agedAt, undefined);
  for (let count = 0; count < 20; count++) store.stream.publish([], () => ({}), 1024 * 1024);
  assert.ok(store.stream.agedAt);
});
