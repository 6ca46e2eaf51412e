import { type Document, decodeBody } from '../../data/document.js';
import { applyEdit } from '../../data/edit.js';
import { DataErrors, faultsOf, throwIfAny } from '../../data/errors.js';
import { fromObject } from '../../data/json-decode.js';
import { mergeTrees } from '../../data/merge.js';
import { type Interior, interior } from '../../data/tree.js';
import { validate } from '../../data/validate.js';
import type { Backend } from '../../datastore/running.js';
import { authentication, entry, nodeOf } from '../../model/navigate.js';
import type { SshPublicKey } from '../../netconf/ssh/keys.js';
import type { Schema } from '../../yang/schema.js';

/** The configuration of a first start: the user `admin` with every right, and the operator's own merged in. */
export function firstConfig(
  schema: Schema,
  backend: Backend,
  adminKey: SshPublicKey,
  document: Document | undefined,
): Interior {
  const empty = interior(schema.root);
  try {
    const { tree: given, errors } = document
      ? decodeBody(schema, document.body, { content: 'config' })
      : { tree: empty, errors: [] };
    const merged = mergeTrees(seed(schema, adminKey, given), given);
    throwIfAny([...errors, ...validate(schema, merged, { content: 'config' })]);
    // Checked while its nodes still know their place in the file.
    backend.prepare(merged, 'commit');
    return backend.normalise(empty, applyEdit(empty, merged));
  } catch (error) {
    const faults = document && faultsOf(error)?.map(document.locate);
    throw faults ? new DataErrors(faults) : error;
  }
}

function seed(schema: Schema, { algorithm, blob }: SshPublicKey, given: Interior): Interior {
  // With an empty order no password is accepted (RFC 7317, 3.5).
  const order = nodeOf(authentication(given), 'user-authentication-order') ? undefined : ['local-users'];
  // A configuration that was saved from another agent has that agent's key under the usual name.
  const admin = entry(authentication(given), 'user', 'admin');
  let name = 'first-start';
  for (let number = 2; entry(admin, 'authorized-key', name); number++) name = `first-start-${number}`;
  const user = [{ name: 'admin', 'authorized-key': [{ name, algorithm, 'key-data': blob.toString('base64') }] }];
  return fromObject(schema, {
    'ietf-system:system': {
      authentication: { 'user-authentication-order': order, user, 'tacacs-agent:local-only-user': ['admin'] },
    },
    'ietf-netconf-acm:nacm': {
      groups: { group: [{ name: 'admin', 'user-name': ['admin'] }] },
      'rule-list': [{ name: 'admin', group: ['admin'], rule: [{ name: 'permit-all', action: 'permit' }] }],
    },
  });
}
