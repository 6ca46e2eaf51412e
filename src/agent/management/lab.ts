import { fromObject } from '../../data/json-decode.js';
import { AGENT } from '../../datastore/user.js';
import type { LoginFacts } from '../messages.js';
import type { AgentContext } from './context.js';

/** Points the server named `lab` at the one that the login plane runs. */
export function configureLab({ datastore, schema }: AgentContext, lab: NonNullable<LoginFacts['lab']>): void {
  const server = [
    {
      name: 'lab',
      'server-type': 'authentication authorization accounting',
      address: lab.address,
      port: lab.port,
      'shared-secret': lab.secret,
    },
  ];
  const tree = fromObject(schema, { 'ietf-system:system': { 'ietf-system-tacacs-plus:tacacs-plus': { server } } });
  datastore
    .open(AGENT.user)
    .edit('running', (transaction) => transaction.apply({ tree }), { comment: 'started the lab server' });
}
