// The NETCONF requests and the configurations that the benchmark and the soak use.
import { SECRET } from '../test/support/agent.js';

const NC = 'xmlns:nc="urn:ietf:params:xml:ns:netconf:base:1.0"';

export const system = (content) => `<system xmlns="urn:ietf:params:xml:ns:yang:ietf-system">${content}</system>`;
export const tacacsPlus = (content, operation) =>
  `<tacacs-plus xmlns="urn:ietf:params:xml:ns:yang:ietf-system-tacacs-plus"${operation ? ` ${NC} nc:operation="${operation}"` : ''}>${content}</tacacs-plus>`;
export const editConfig = (content, target = 'running') =>
  `<edit-config><target><${target}/></target><config>${content}</config></edit-config>`;
export const getConfig = (filter) =>
  `<get-config><source><running/></source><filter type="subtree">${filter}</filter></get-config>`;
export const get = (filter) => `<get><filter type="subtree">${filter}</filter></get>`;
export const setTimeoutOf = (name, seconds, target) =>
  editConfig(system(tacacsPlus(`<server><name>${name}</name><timeout>${seconds}</timeout></server>`)), target);

export const many = (count, make) => Array.from({ length: count }, (_, index) => make(index));

/** Entries that are only ever configured: nothing is sent to them. */
export function idleServers(count, security = { 'shared-secret': SECRET }) {
  return Array.from({ length: count }, (_, index) => ({
    name: `server-${index}`,
    'server-type': 'authentication',
    address: `127.${1 + (index >> 16)}.${(index >> 8) & 255}.${index & 255}`,
    port: 49,
    ...security,
  }));
}

/** The same, as unlike as real ones: no value is that of the entry before, so none is parsed once for all. */
export function differingServers(count) {
  const types = ['authentication', 'authentication authorization', 'authorization'];
  return idleServers(count).map((server, index) => ({
    ...server,
    'server-type': types[index % types.length],
    port: 49 + (index % 1000),
    'shared-secret': `${SECRET}-${index}`,
    timeout: 2 + (index % 7),
  }));
}

/** Members of one module as XML. */
export function toXml(object) {
  const element = (name, value) => `<${name}>${typeof value === 'object' ? toXml(value) : value}</${name}>`;
  return Object.entries(object)
    .flatMap(([name, value]) => [value].flat().map((item) => element(name, item)))
    .join('');
}

/** Sends a request that must succeed, and gives the reply. */
export async function succeed(client, request) {
  const reply = await client.rpc(request);
  if (reply.slice(0, 400).includes('rpc-error')) throw new Error(`refused: ${reply.slice(0, 1000)}`);
  return reply;
}
