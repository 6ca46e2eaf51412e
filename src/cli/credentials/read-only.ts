// The NACM rules behind `user add --read-only`.
import { entry } from '../shared/agent-client.js';
import type { PatchEdit } from '../shared/changes.js';

export const READ_ONLY_GROUP = 'read-only';

/** `close-session` needs no rule (RFC 8341, 3.4.4). */
const READING_OPERATIONS = [
  ['ietf-netconf', 'get'],
  ['ietf-netconf', 'get-config'],
  ['ietf-netconf-nmda', 'get-data'],
  ['ietf-netconf-monitoring', 'get-schema'],
  ['notifications', 'create-subscription'],
];

/** Puts the rules first, where no other rule-list can grant more. What may be read is left to the others. */
export function readOnlyRuleEdits(): PatchEdit[] {
  const target = entry('/ietf-netconf-acm:nacm/rule-list', READ_ONLY_GROUP);
  const rule = [
    ...READING_OPERATIONS.map(([module, name]) => ({
      name,
      'module-name': module,
      'rpc-name': name,
      'access-operations': 'exec',
      action: 'permit',
    })),
    { name: 'nothing-else', 'access-operations': 'create update delete exec', action: 'deny' },
  ];
  const value = { 'ietf-netconf-acm:rule-list': [{ name: READ_ONLY_GROUP, group: [READ_ONLY_GROUP], rule }] };
  return [
    { operation: 'merge', target, value },
    { operation: 'move', target, where: 'first' },
  ];
}
