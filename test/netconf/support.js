// Writing requests, and reading replies with a parser that is not the agent's.
import assert from 'node:assert/strict';
import { once } from 'node:events';
import { readFileSync } from 'node:fs';
import { parseStringPromise } from 'xml2js';
import { generateSshKey } from '../../dist/netconf/ssh/keys.js';
import { SECRET } from '../support/agent.js';
import { connectSsh, openChannel } from '../support/ssh.js';

export const BASE = 'urn:ietf:params:xml:ns:netconf:base:1.0';
export const AGENT = 'urn:tacacs-agent:yang:tacacs-agent';
export const ns = (module) => `urn:ietf:params:xml:ns:yang:${module}`;

export const system = (content = '') => `<system xmlns="${ns('ietf-system')}">${content}</system>`;
export const tacacs = (content = '') =>
  system(`<tacacs-plus xmlns="${ns('ietf-system-tacacs-plus')}">${content}</tacacs-plus>`);
export const contact = (text) => system(`<contact>${text}</contact>`);
/** An entry for tests that send no TACACS+ request. */
export const server = (name, port, attributes = '') =>
  `<server${attributes}><name>${name}</name><server-type>authentication</server-type><address>127.0.0.1</address><port>${port}</port><shared-secret>${SECRET}</shared-secret></server>`;
export const operation = (name) => ` xmlns:nc="${BASE}" nc:operation="${name}"`;

export const editConfig = (content, { target = 'running', options = '' } = {}) =>
  `<edit-config><target><${target}/></target>${options}<config>${content}</config></edit-config>`;
export const getConfig = (filter, source = 'running') =>
  `<get-config><source><${source}/></source>${filter === undefined ? '' : `<filter>${filter}</filter>`}</get-config>`;
export const get = (filter) => `<get><filter>${filter}</filter></get>`;
export const lock = (target) => `<lock><target><${target}/></target></lock>`;
export const subscribe = (content = '') =>
  `<create-subscription xmlns="urn:ietf:params:xml:ns:netconf:notification:1.0">${content}</create-subscription>`;

/** Without attributes; an element that repeats becomes an array. */
export const parse = (xml) => parseStringPromise(xml, { explicitArray: false, explicitRoot: false, ignoreAttrs: true });
export const list = (value) => [value ?? []].flat();

export async function ok(client, request) {
  assert.deepEqual(await parse(await client.rpc(request)), { ok: '' });
}

export async function data(client, request) {
  const xml = await client.rpc(request);
  const reply = await parse(xml);
  assert.ok('data' in reply, xml);
  return reply.data;
}

/** Asserts the tag of the first error, and gives that error. */
export async function errorIn(xml, tag) {
  const [error] = list((await parse(xml))['rpc-error']);
  assert.equal(error?.['error-tag'], tag, xml);
  return error;
}

export const refused = async (client, request, tag) => errorIn(await client.rpc(request), tag);

export const servers = async (client, request = getConfig(tacacs())) =>
  list((await data(client, request)).system?.['tacacs-plus']?.server);
export const contactOf = async (client, source) => (await data(client, getConfig(contact(''), source))).system?.contact;

/** Adds a user without any NACM rule, and gives the options to log in with. */
export async function addUser(admin, username) {
  const { algorithm, blob, privateKey } = generateSshKey();
  const key = `<name>key</name><algorithm>${algorithm}</algorithm><key-data>${blob.toString('base64')}</key-data>`;
  const user = `<user><name>${username}</name><authorized-key>${key}</authorized-key></user>`;
  await ok(admin, editConfig(system(`<authentication>${user}</authentication>`)));
  return { username, privateKey };
}

/** A session whose `next()` gives its notifications in turn. */
export async function listener(agent, login = {}) {
  const received = [];
  let wake;
  const client = await agent.netconf({
    ...login,
    onNotification(xml) {
      received.push(xml);
      wake?.();
    },
  });
  client.nextXml = async () => {
    if (received.length === 0) await new Promise((resolve) => (wake = resolve));
    return received.shift();
  };
  client.next = async () => parse(await client.nextXml());
  return client;
}

/** Resolves when the agent has logged it. */
export function logged(agent, pattern) {
  return new Promise((resolve) => {
    const check = () => pattern.test(agent.stderr) && resolve();
    agent.child.stderr.on('data', check);
    check();
  });
}

export const hello = (...versions) =>
  `<hello xmlns="${BASE}"><capabilities>${versions.map((version) => `<capability>urn:ietf:params:netconf:base:${version}</capability>`).join('')}</capabilities></hello>]]>]]>`;
export const rpc = (content, id = 1) => `<rpc xmlns="${BASE}" message-id="${id}">${content}</rpc>`;
export const chunk = (text) => `\n#${Buffer.byteLength(text)}\n${text}\n##\n`;

/** The bare channel of admin, which is not read until the test reads it. */
export async function rawChannel(t, agent) {
  const login = { username: 'admin', privateKey: readFileSync(agent.adminKeyFile) };
  return openChannel(await connectSsh(t, agent.port, login));
}

/** All that the agent sends after its hello, up to its closing the channel. */
export async function transcript(channel) {
  let text = '';
  channel.setEncoding('utf8').on('data', (part) => {
    text += part;
  });
  await once(channel, 'close');
  assert.match(text, /<\/hello>]]>]]>/);
  return text.slice(text.indexOf(']]>]]>') + 6);
}

export const monitoring = async (client, part) =>
  (await data(client, get(`<netconf-state xmlns="${ns('ietf-netconf-monitoring')}"><${part}/></netconf-state>`)))[
    'netconf-state'
  ][part];
export const action = (content) => `<action xmlns="urn:ietf:params:xml:ns:yang:1">${content}</action>`;
export const authenticate = (user, password) =>
  `<authenticate xmlns="${AGENT}"><user>${user}</user><password>${password}</password></authenticate>`;
export const nmda = (name, datastore, content = '') =>
  `<${name} xmlns="${ns('ietf-netconf-nmda')}" xmlns:ds="${ns('ietf-datastores')}" xmlns:or="${ns('ietf-origin')}"><datastore>ds:${datastore}</datastore>${content}</${name}>`;
export const getSchema = (identifier, more = '') =>
  `<get-schema xmlns="${ns('ietf-netconf-monitoring')}"><identifier>${identifier}</identifier>${more}</get-schema>`;
