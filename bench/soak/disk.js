import assert from 'node:assert/strict';
import { randomBytes } from 'node:crypto';
import { cpSync, mkdirSync, rmSync } from 'node:fs';
import { faultsOf } from '../../dist/data/errors.js';
import { Journal } from '../../dist/datastore/journal.js';
import { agentSchema, datastoreOf, newJournal } from '../../test/support/datastore.js';
import { scratchDir } from '../../test/support/scratch.js';
import { FaultyDisk } from './faulty-disk.js';
import { randomFrom } from './random.js';

const key = randomBytes(32);
const contact = (text) => ({ 'ietf-system:system': { contact: text } });
const contactIn = (config) => config['ietf-system:system'].contact;
/** A short history, so that the stores are written anew every few commits. */
const optionsOf = (directory, name) => ({
  schema: agentSchema,
  path: `${directory}/${name}`,
  key,
  keep: 1,
  spareRecords: 2,
});

function boot(directory) {
  const [options, startup] = [optionsOf(directory, 'running'), Journal.open(optionsOf(directory, 'startup'))];
  return datastoreOf(undefined, { options, startup, resumes: true });
}

/** Each step gives what a restart must find once it has been answered with OK. `state` has that for the steps before. */
const STEPS = {
  edit: ({ root }, state, text) => [() => root.change(contact(text)), state.isPending ? {} : { running: text }],
  same: ({ root }, state) => [() => root.change({}), state.isPending ? {} : { running: contactIn(root.json()) }],
  save: ({ root }) => [() => root.copy('running', 'startup'), { startup: contactIn(root.json()) }],
  editAndSave: ({ saver }, _, text) => [() => saver.change(contact(text)), { running: text, startup: text }],
  tryOut: ({ root }, _, text) => [() => root.change(contact(text), { confirmWithin: 600 }), {}],
  confirm: ({ root }) => [() => root.confirm(), { running: contactIn(root.json()) }],
  cancel: ({ root }) => [() => root.cancelCommit(), {}],
};

/** Plays the steps, and gives the values that a restart may find. `isCut` says that no answer left any more. */
function play(directory, steps, isCut) {
  const agent = boot(directory);
  agent.saver = agent.login('saver', { recovery: true, savesToStartup: true });
  agent.store.on('fault', () => {});
  const allowed = { running: ['first'], startup: ['first'] };
  let uncertain = 0;
  for (const [number, name] of steps.entries()) {
    const [act, outcome] = STEPS[name](
      agent,
      { isPending: agent.store.running.pending !== undefined },
      `${number} ${'x'.repeat(600)}`,
    );
    const before = contactIn(agent.root.json());
    let refusal;
    try {
      act();
    } catch (error) {
      refusal = faultsOf(error)?.[0].explanation ?? assert.fail(error);
    }
    const isInEffect = refusal === undefined || /is in effect, but/.test(refusal);
    if (!isInEffect) assert.equal(contactIn(agent.root.json()), before, `a refused ${name} took effect`);
    uncertain += Number(/uncertain/.test(refusal));
    for (const [store, text] of Object.entries(outcome)) {
      const isStored = refusal === undefined || (isInEffect && store === 'running');
      if (isStored && !isCut()) allowed[store] = [text];
      else if (isCut() || (/uncertain/.test(refusal) && (store === 'running' || name === 'save' || isInEffect)))
        allowed[store].push(text);
    }
    if (isCut()) break;
  }
  // It ends as under kill -9, without a last try at the disk.
  agent.store.running.stop();
  return { allowed, uncertain };
}

/** Fails each file operation in turn, and cuts the power at each. Every restart must agree with the answers given. */
export function soakDisk({ seed, scripts }) {
  const [random, root] = [randomFrom(seed), scratchDir()];
  const fresh = (name) => {
    rmSync(`${root}/${name}`, { recursive: true, force: true });
    mkdirSync(`${root}/${name}`);
    return `${root}/${name}`;
  };
  const first = fresh('first');
  for (const name of ['running', 'startup']) newJournal(optionsOf(first, name), contact('first'));
  const totals = { scripts, runs: 0, restarts: 0, uncertainAnswers: 0, operations: {} };
  const run = (steps, what, fails, cutAt = Infinity) => {
    const directory = fresh('live');
    cpSync(first, directory, { recursive: true });
    const disk = new FaultyDisk(directory);
    disk.fails = (number, kind) => number >= cutAt || fails(number, kind);
    const { allowed, uncertain } = disk.during(() => play(directory, steps, () => disk.operations.length > cutAt));
    const check = (left, how) => {
      const { root: session, store } = boot(left);
      for (const name of ['running', 'startup'])
        assert.ok(
          allowed[name].includes(contactIn(session.json(name))),
          `${name} is wrong after ${what} and ${how}: ${steps}`,
        );
      session.change(contact('it takes commits again'));
      store.stop();
      totals.restarts++;
    };
    for (let cut = 0; cut < 3; cut++) {
      const left = fresh('left');
      disk.cutPower(left, random);
      check(left, 'a power cut');
    }
    check(directory, 'a restart');
    totals.runs++;
    totals.uncertainAnswers += uncertain;
    return disk.operations;
  };
  for (let script = 0; script < scripts; script++) {
    const steps = ['edit', 'editAndSave', 'tryOut', 'confirm', 'editAndSave', 'save'];
    if (script > 0) steps.splice(0, 6, ...Array.from({ length: 10 }, () => random.pick(Object.keys(STEPS))));
    for (const [at, kind] of run(steps, 'no fault', () => false).entries()) {
      const what = `${kind} number ${at}`;
      totals.operations[kind] = (totals.operations[kind] ?? 0) + 1;
      run(steps, `${what} failed once`, (number) => number === at);
      run(steps, `${what} and the next failed`, (number) => number === at || number === at + 1);
      run(steps, `each ${kind} from ${what} failed`, (number, other) => number >= at && other === kind);
      run(steps, `all from ${what} failed`, (number) => number >= at);
      run(steps, `all from ${what} failed for a while`, (number) => number >= at && number < at + 6);
      run(steps, `the end at ${what}`, () => false, at);
    }
  }
  return totals;
}
