import { randomBytes } from 'node:crypto';
import { fromObject } from '../../data/json-decode.js';
import { AGENT } from '../../datastore/user.js';
import { startLabServer } from '../../lab/server.js';
import { formatAddress } from '../address.js';
import type { AgentContext, Service } from './context.js';

export const LAB_USERS = {
  alice: { password: 'wonderland', privilegeLevel: 15 },
  bob: { password: 'builder', privilegeLevel: 1, commands: ['show'] },
};

/** Starts the lab server, and points the server named `lab` at it. Its secret is new each time. */
export async function serveLab({ datastore, schema }: AgentContext): Promise<Service> {
  const secret = randomBytes(24).toString('base64url');
  const lab = await startLabServer({ users: LAB_USERS, secret });
  const server = [
    {
      name: 'lab',
      'server-type': 'authentication authorization accounting',
      address: lab.address,
      port: lab.port,
      'shared-secret': secret,
    },
  ];
  const tree = fromObject(schema, { 'ietf-system:system': { 'ietf-system-tacacs-plus:tacacs-plus': { server } } });
  try {
    datastore
      .open(AGENT.user)
      .edit('running', (transaction) => transaction.apply({ tree }), { comment: 'started the lab server' });
  } catch (error) {
    await lab.stop();
    throw error;
  }
  return { listening: { lab: formatAddress({ host: lab.address, port: lab.port }) }, close: () => lab.stop() };
}
