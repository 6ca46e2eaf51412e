// Small RFC 9950 instances, and files that hold them.
import { mkdirSync, writeFileSync } from 'node:fs';
import { dirname } from 'node:path';
import { scratchDir } from './scratch.js';

export const SECRET = 'an-example-secret-of-32-letters!';
export const TACACS_PATH = '/ietf-system:system/ietf-system-tacacs-plus:tacacs-plus';
export const NETCONF = 'urn:ietf:params:xml:ns:netconf:base:1.0';

export function server(fields = {}) {
  return {
    name: 'a',
    'server-type': 'authentication',
    address: '192.0.2.1',
    port: 49,
    'shared-secret': SECRET,
    ...fields,
  };
}

export function config(...servers) {
  return { 'ietf-system:system': { 'ietf-system-tacacs-plus:tacacs-plus': { server: servers } } };
}

export const SERVER_XML = `<name>a</name><server-type>authentication</server-type><address>192.0.2.1</address><port>49</port><shared-secret>${SECRET}</shared-secret>`;

export function configXml(serverContent = SERVER_XML, attributes = '') {
  return `<system xmlns="urn:ietf:params:xml:ns:yang:ietf-system">
  <tacacs-plus xmlns="urn:ietf:params:xml:ns:yang:ietf-system-tacacs-plus">
    <server${attributes}>${serverContent}</server>
  </tacacs-plus>
</system>`;
}

/** A new directory with these files. An object is written as JSON. */
export function dirWith(files) {
  const dir = scratchDir();
  for (const [name, content] of Object.entries(files)) {
    mkdirSync(dirname(`${dir}/${name}`), { recursive: true });
    const isRaw = typeof content === 'string' || Buffer.isBuffer(content);
    writeFileSync(`${dir}/${name}`, isRaw ? content : JSON.stringify(content, null, 2));
  }
  return dir;
}
