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
/** Each acts only on the user's own subscriptions, unlike `kill-subscription`. */
const SUBSCRIBING_OPERATIONS = [
  ['ietf-subscribed-notifications', 'establish-subscription'],
  ['ietf-subscribed-notifications', 'modify-subscription'],
  ['ietf-subscribed-notifications', 'delete-subscription'],
  ['ietf-yang-push', 'resync-subscription'],
] as const;
const LAST_RULE = 'nothing-else';

/** Puts the rules first, where no other rule-list can grant more. What may be read is left to the others. */
export function readOnlyRuleEdits(): PatchEdit[] {
  const target = entry('/ietf-netconf-acm:nacm/rule-list', READ_ONLY_GROUP);
  const rule = [
    ...[...READING_OPERATIONS, ...SUBSCRIBING_OPERATIONS].map(([module, name]) => ({
      name,
      'module-name': module,
      'rpc-name': name,
      'access-operations': 'exec',
      action: 'permit',
    })),
    { name: LAST_RULE, 'access-operations': 'create update delete exec', action: 'deny' },
  ];
  const value = { 'ietf-netconf-acm:rule-list': [{ name: READ_ONLY_GROUP, group: [READ_ONLY_GROUP], rule }] };
  const rulePath = (name: string): string => entry(`${target}/rule`, name);
  return [
    { operation: 'merge', target, value },
    { operation: 'move', target, where: 'first' },
    // In a rule-list that lacked them, the merge has put them after the denial.
    ...SUBSCRIBING_OPERATIONS.map(
      ([, name]): PatchEdit => ({
        operation: 'move',
        target: rulePath(name),
        where: 'before',
        point: rulePath(LAST_RULE),
      }),
    ),
  ];
}
