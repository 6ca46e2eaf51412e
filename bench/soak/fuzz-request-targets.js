// The parts of requests and of pasted text that have readers of their own.
import assert from 'node:assert/strict';
import { compileAgentModel } from '../../dist/binding/model.js';
import { fragmentPath } from '../../dist/cli/offline/fragment-path.js';
import { check } from '../../dist/conformance/check/check.js';
import { excerpts } from '../../dist/conformance/check/excerpt.js';
import { decodeBody, readDocument } from '../../dist/data/document.js';
import { throwIfAny } from '../../dist/data/errors.js';
import { readKeylessEntry, readTarget } from '../../dist/restconf/body.js';
import { compileFilter, readTerms } from '../../dist/telemetry/terms.js';
import { damageIn, fenceIn } from '../../dist/text/damage.js';
import { unfold } from '../../dist/text/unfold.js';
import { NAMESPACE } from '../../test/restconf/support.js';
import { serverEntry, TACACS, tacacsConfig } from '../../test/support/agent.js';
import { SN } from '../../test/telemetry/support.js';
import { toXml } from '../requests.js';
import { JSON_WORDS, reshapeJson } from './fuzz-shapes.js';

const PUSH = 'ietf-yang-push';
const WORDS = [...JSON_WORDS, '<', '>', '</', '/>', '"@":{},', ' xmlns=""'];
const PASTED = ['```', '<CODE BEGINS>', '\u201c', '\u00a0', '\u200b', '\x1b', '\n', '\r'];
const ENTRIES = [
  JSON.stringify({ 'ietf-system-tacacs-plus:server': [serverEntry('a', 49)] }),
  '{"server":[{"port":49}]}',
  `<server xmlns="${NAMESPACE}">${toXml(serverEntry('a', 49))}</server>`,
];

const ofBodies = (seeds, run) => ({
  seeds,
  words: WORDS,
  reshape: reshapeJson,
  refusals: ['DataError', 'DataErrors', 'SubscriptionError'],
  run,
});

function subscriptionTerms(schema) {
  const under = [
    { schema: schema.root.slots.find(({ kind, name }) => kind === 'input' && name === 'establish-subscription') },
  ];
  const inputOf = (content) => {
    const { tree, errors } = decodeBody(schema, readDocument(content, 'input').body, { content: 'input', under });
    throwIfAny(errors);
    return tree;
  };
  const running = { [`${PUSH}:datastore`]: 'ietf-datastores:running' };
  const seeds = [
    {
      ...running,
      [`${PUSH}:periodic`]: { period: 10, 'anchor-time': '2016-12-31T23:59:60Z' },
      [`${PUSH}:datastore-xpath-filter`]: '/ietf-system:system/contact',
    },
    {
      ...running,
      [`${PUSH}:on-change`]: { 'dampening-period': 1, 'excluded-change': ['move'] },
      [`${PUSH}:datastore-subtree-filter`]: { 'ietf-system:system': { contact: [null] } },
    },
    { stream: 'NETCONF', 'replay-start-time': '2020-01-01T00:00:00+01:00', 'stop-time': '2999-01-01T00:00:00.5Z' },
  ].map((seed) => JSON.stringify(seed));
  const xml = `<stream xmlns="${SN}">NETCONF</stream><stream-subtree-filter xmlns="${SN}"><a b="c">d</a></stream-subtree-filter>`;
  return ofBodies([...seeds, xml], (bytes) => {
    const input = inputOf(bytes);
    const terms = readTerms(schema, input);
    compileFilter(schema, terms.filter);
    readTerms(schema, input, terms);
  });
}

function folded(bytes) {
  const given = String(bytes);
  const { text, originalOffset } = unfold(given);
  for (const at of text ? [0, text.length >> 1, text.length - 1] : [])
    assert.equal(given[originalOffset(at)], text[at]);
}

/** Any place may be that of a fault. Its line must be fit for a terminal. */
const excerpt = (schema) => (bytes) => {
  const text = String(bytes);
  const offsets = [text.length >> 2, text.length >> 1, text.length];
  for (const { at } of [fenceIn(text), damageIn(text, 0, offsets[1])].filter(Boolean)) assert.ok(at < text.length);
  for (const line of excerpts(text, offsets, { schema, top: schema.root, isMalformed: text.length % 2 === 0 }))
    assert.doesNotMatch(line?.text ?? '', /\p{Cc}/u);
};

export function requestFuzzTargets() {
  const schema = compileAgentModel();
  const path = fragmentPath(schema, 'system/tacacs-plus/server=a');
  return {
    'subscription-terms': subscriptionTerms(schema),
    'restconf-entry': ofBodies(ENTRIES, (bytes) => {
      const { body } = readDocument(bytes, 'input');
      return readKeylessEntry(schema, body, path) ?? readTarget(schema, body, path);
    }),
    // Without its path, a fragment is searched for in the whole schema, so that is tried less often.
    fragment: ofBodies(ENTRIES, (content) => {
      const options = { kind: 'config', path: content.length % 16 ? path : undefined };
      throwIfAny(check(schema, [{ name: 'input', content }], options).errors.map(({ error }) => error));
    }),
    'typed-path': {
      seeds: [`/restconf/data/ietf-system:system/${TACACS}/server[name='a/é']/port`, 'system/tacacs-plus/server=a%2C'],
      words: ['/', '=', ',', '%', '[', ']', "'", '"', '?', 'options'],
      refusals: ['UsageError'],
      run: (bytes) => fragmentPath(schema, String(bytes)),
    },
    unfold: {
      seeds: ['\\', '\\\\'].map(
        (mark) => `== NOTE: '${mark}' line wrapping per RFC 8792 ==\n\n{"a": "b\\\n  \\c\\\r\n\\d"}\n`,
      ),
      words: ['\\', '\\\n', '\n', '\r', ' '],
      refusals: [],
      run: folded,
    },
    excerpt: {
      seeds: [
        JSON.stringify(tacacsConfig({ server: [serverEntry('a', 49)] }), undefined, 1),
        `<system a="b"><!-- c --><tacacs-plus>\n${ENTRIES[2]}<![CDATA[d]]></tacacs-plus></system>`,
      ],
      words: [...WORDS, ...PASTED],
      refusals: [],
      run: excerpt(schema),
    },
  };
}
