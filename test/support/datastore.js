// A datastore with the agent's model, in this process, and short ways to use its sessions.
import assert from 'node:assert/strict';
import { randomBytes } from 'node:crypto';
import { compileAgentModel } from '../../dist/binding/model.js';
import { faultsOf } from '../../dist/data/errors.js';
import { encodeJson } from '../../dist/data/json-encode.js';
import { Datastore } from '../../dist/datastore/datastore.js';
import { Journal } from '../../dist/datastore/journal.js';
import { parseXmlFragment } from '../../dist/xml/parse.js';
import { TACACS } from './agent.js';
import { treeOf } from './data.js';
import { scratchDir } from './scratch.js';

export const agentSchema = compileAgentModel({ startup: true });
export const operation = (name) => ({ '@': { 'ietf-netconf:operation': name } });

export function journalOptions(schema = agentSchema, keep = 50) {
  return { schema, path: `${scratchDir()}/config.store`, key: randomBytes(32), keep };
}

export function newJournal(options, config) {
  const journal = new Journal(options);
  journal.append(treeOf(options.schema, config), { user: 'test', via: 'test' });
  return journal;
}

/** With `options` of an existing journal and no `config`, this is a restart. `applied` collects what took effect. */
export function datastoreOf(
  config,
  {
    schema = agentSchema,
    options = journalOptions(schema),
    startup,
    resumes,
    beforeStart,
    backend: given,
    journal = config ? newJournal(options, config) : Journal.open(options),
  } = {},
) {
  const applied = [];
  const backend = given ?? {
    normalise: (_, after) => after,
    check() {},
    prepare: (tree) => () => applied.push(encodeJson(schema, tree)),
  };
  const store = new Datastore({
    schema,
    backend,
    journal,
    startup,
    workLimits: { steps: 100_000, milliseconds: Infinity },
    maxBytes: Infinity,
  });
  beforeStart?.(store);
  store.start({ resumes });
  const login = (name, more = {}) => {
    const session = store.open({ name, via: 'test', ...more }, () => {
      session.killed = true;
    });
    return Object.assign(session, {
      change: (input, { target = 'running', defaultOperation, ...rest } = {}) =>
        session.edit(
          target,
          (transaction) => transaction.apply({ tree: treeOf(schema, input, 'edit'), defaultOperation }),
          rest,
        ),
      json: (source = 'running', readOptions = {}) => encodeJson(schema, session.read(source, readOptions)),
      servers: (source) => session.json(source)['ietf-system:system']?.[TACACS]?.server,
      subtree: (xml, source = 'running') =>
        session.json(source, { filter: { kind: 'subtree', elements: parseXmlFragment(xml) } }),
    });
  };
  return { store, options, applied, login, root: login('root', { recovery: true }) };
}

/** The first fault that `action` throws. */
export function faultOf(action) {
  try {
    action();
  } catch (error) {
    if (!faultsOf(error)) throw error;
    return faultsOf(error)[0];
  }
  return assert.fail('it was not refused');
}

export const tagOf = (action) => faultOf(action).tag;
