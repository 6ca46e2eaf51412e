// RESTCONF through curl, on the agent's socket or over HTTPS.
import assert from 'node:assert/strict';
import { writeFileSync } from 'node:fs';
import { serverEntry, startAgent, TACACS, tacacsConfig } from '../support/agent.js';
import { run } from '../support/cli.js';
import { authority } from '../support/pki.js';
import { scratchDir } from '../support/scratch.js';

export const DATA = '/restconf/data';
export const T = `${DATA}/ietf-system:system/${TACACS}`;
export const SERVER = 'ietf-system-tacacs-plus:server';
export const XML = 'application/yang-data+xml';
export const NAMESPACE = 'urn:ietf:params:xml:ns:yang:ietf-system-tacacs-plus';

/** Servers `a` and `b`, which get no traffic. */
export const twoServers = (system) => tacacsConfig({ server: [serverEntry('a', 1), serverEntry('b', 2)] }, system);

/** An object is sent as JSON. The reply has `status`, `headers`, `text`, and `json` and `error` if it is JSON. */
export function curlTo(base, baseArgs) {
  return async (method, path, body, headers = {}) => {
    const all = { ...(body !== undefined && { 'Content-Type': 'application/yang-data+json' }), ...headers };
    const args = [
      ...['-qsSig', '--noproxy', '*', ...baseArgs, ...(method === 'HEAD' ? ['-I'] : ['-X', method])],
      ...Object.entries(all).flatMap(([name, value]) => ['-H', `${name}: ${value}`]),
      ...(body === undefined ? [] : ['--data-binary', '@-']),
    ];
    const input = body?.constructor === Object ? JSON.stringify(body) : body;
    const { stdout, stderr } = await run('curl', [...args, base + path], { input });
    const [, status, head, text] = /HTTP\/1\.1 ([2-5]\d\d)(.*?)\r\n\r\n(.*)/s.exec(stdout) ?? assert.fail(stderr);
    const fields = [...head.matchAll(/\r\n([\w-]+): ([^\r]*)/g)].map(([, name, value]) => [name.toLowerCase(), value]);
    const json = text.startsWith('{') ? JSON.parse(text) : undefined;
    const error = json?.['ietf-restconf:errors']?.error[0];
    return { status: Number(status), headers: Object.fromEntries(fields), text, json, error };
  };
}

export async function startRestconf(t, options = {}) {
  const agent = await startAgent(t, { config: twoServers(), ...options });
  const curl = curlTo('http://localhost', ['--unix-socket', `${agent.stateDir}/restconf.sock`]);
  const order = async () => (await curl('GET', `${T}/server`)).json[SERVER].map(({ name }) => name).join(' ');
  return { agent, curl, order };
}

/** The `https` setting for a new certificate on 127.0.0.1, and the CA that issued it. */
export function httpsFiles() {
  const directory = scratchDir();
  const ca = authority();
  const { certificate, privateKey } = ca.issue('localhost', { ip: ['127.0.0.1'] });
  for (const [name, content] of Object.entries({ ca: ca.certificate, certificate, privateKey }))
    writeFileSync(`${directory}/${name}`, content);
  const files = { certificateFile: `${directory}/certificate`, privateKeyFile: `${directory}/privateKey` };
  return { ca, caFile: `${directory}/ca`, https: { listen: '127.0.0.1:0', ...files } };
}

export function assertRefused({ status, error, text }, expectedStatus, tag, message = /./) {
  assert.deepEqual([status, error?.['error-tag']], [expectedStatus, tag], text);
  assert.match(error['error-message'], message);
}

/** Sends a YANG Patch, and adds the content of its status to the reply as `report`. */
export async function yangPatch(curl, path, edits, more = {}) {
  const edit = edits.map((each, index) => ({ 'edit-id': `e${index + 1}`, ...each }));
  const body = { 'ietf-yang-patch:yang-patch': { 'patch-id': 'p', edit, ...more } };
  const reply = await curl('PATCH', path, body, { 'Content-Type': 'application/yang-patch+json' });
  return { ...reply, report: reply.json['ietf-yang-patch:yang-patch-status'] };
}
