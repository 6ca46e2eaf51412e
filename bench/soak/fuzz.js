import { runInNewContext } from 'node:vm';
import { within } from './deadline.js';
import { agentFuzzTargets } from './fuzz-agent-targets.js';
import { hostFuzzTargets } from './fuzz-host-targets.js';
import { pkiFuzzTargets } from './fuzz-pki-targets.js';
import { requestFuzzTargets } from './fuzz-request-targets.js';
import { fuzzTargets } from './fuzz-targets.js';
import { randomFrom } from './random.js';

const BATCH = 500;
const HANG_MS = 60_000;
const MAX_INPUT = 8192;
const MAX_CORPUS = 2000;
const INTERESTING = [0, 1, 0x7f, 0x80, 0xff, 0x0a, 0x0d, 0x20, 0x22, 0x27, 0x5c];
/** The words of a TypeError or RangeError. In a refusal they show a crash that was caught and passed on to the user. */
const ENGINE_WORDS =
  /Cannot (read propert|destructure|convert)|is not (a function|iterable)|call stack size|Invalid (time value|array length)|is out of range\. It must|outside buffer bounds|argument '?.* must be .*Received|\[object Object\]/s;

function mutate(input, { corpus, words }, random) {
  const at = random.below(input.length + 1);
  const end = Math.min(input.length, at + 1 + random.below(random.pick([1, 4, 40])));
  const splice = (inserted, to = at) =>
    Buffer.concat([input.subarray(0, at), Buffer.from(inserted), input.subarray(to)]);
  const other = random.pick(corpus);
  const from = random.below(other.length + 1);
  const mutations = [
    () => splice([random.below(256)], at + 1),
    () => splice([random.pick(INTERESTING)], at + 1),
    () => splice([], end),
    () => splice(random.pick(words)),
    () => splice(random.pick(words), end),
    () => splice(other.subarray(from, from + 1 + random.below(60))),
    () => splice(Buffer.concat(new Array(random.pick([1, 2, 3, 300])).fill(input.subarray(at, end)))),
    () => input.subarray(0, random.below(8) === 0 ? at : input.length),
  ];
  return random.pick(mutations)().subarray(0, MAX_INPUT);
}

/**
 * Mutates the seeds. An input that meets a new outcome, and some that are accepted, become seeds themselves.
 * `reshape` makes half of the mutations, for a format that blind ones seldom leave well formed. `run` may be async.
 */
async function fuzz({ seeds, words, refusals, run, reshape }, inputs, random) {
  const pool = {
    corpus: seeds.map((seed) => Buffer.from(seed)),
    words: [...words, '__proto__', 'constructor', '\u{1F511}', '\uFEFF', '-0', '4294967296', '1e999'],
  };
  const outcomes = new Set();
  const totals = { inputs: 0, accepted: 0, slowestMs: 0 };
  const blindly = (bytes) => mutate(bytes, pool, random);
  const keep = (bytes) => {
    pool.corpus[pool.corpus.length < MAX_CORPUS ? pool.corpus.length : random.below(MAX_CORPUS)] = bytes;
  };
  const accepted = (bytes) => ++totals.accepted % 50 === 0 && keep(bytes);
  const refused = (bytes, error) => {
    if (!refusals.includes(error.constructor.name) || ENGINE_WORDS.test(error.message)) throw error;
    const outcome = error.message
      .replace(` ${bytes} `, ' ')
      .replace(/".*"|\d+/gs, '')
      .slice(0, 80);
    if (!outcomes.has(outcome) && outcomes.add(outcome)) keep(bytes);
  };
  const unsettled = [];
  let input;
  const tryOne = () => {
    input = random.below(2) ? Buffer.from(random.pick(seeds)) : random.pick(pool.corpus);
    for (let count = 1 + random.below(3); count > 0; count--)
      input = reshape && random.below(2) ? reshape(input, blindly, random).subarray(0, MAX_INPUT) : blindly(input);
    const start = performance.now();
    try {
      const result = run(Buffer.from(input));
      if (result instanceof Promise) unsettled.push([input, Promise.allSettled([result])]);
      else accepted(input);
    } catch (error) {
      refused(input, error);
    }
    totals.slowestMs = Math.max(totals.slowestMs, Math.round(performance.now() - start));
  };
  const batch = () => {
    for (const last = Math.min(inputs, totals.inputs + BATCH); totals.inputs < last; totals.inputs++) tryOne();
  };
  const settle = async () => {
    for (const [bytes, settled] of unsettled.splice(0)) {
      input = bytes;
      const [{ status, reason }] = await settled;
      if (status === 'rejected') refused(bytes, reason);
      else accepted(bytes);
    }
  };
  const start = performance.now();
  try {
    while (totals.inputs < inputs) {
      // The timeout of a script interrupts whatever it calls, so a hang is caught too.
      runInNewContext('batch()', { batch }, { timeout: HANG_MS });
      await within(HANG_MS, settle());
    }
  } catch (cause) {
    throw new Error(`by input ${totals.inputs}, in base64: ${input.toString('base64')}`, { cause });
  }
  if (totals.accepted === 0) throw new Error('no input was accepted, so the seeds do not reach the parser');
  const meanMicroseconds = Math.round(((performance.now() - start) * 1000) / inputs);
  return { ...totals, kindsOfRefusal: outcomes.size, meanMicroseconds };
}

/** `parser` is a list of names, with commas. */
export async function soakFuzz({ seed, inputs, parser }) {
  const targets = {
    ...fuzzTargets(),
    ...agentFuzzTargets(),
    ...pkiFuzzTargets(),
    ...hostFuzzTargets(),
    ...requestFuzzTargets(),
  };
  const results = {};
  for (const name of parser?.split(',') ?? Object.keys(targets)) {
    if (!Object.hasOwn(targets, name)) throw new Error(`the parsers are ${Object.keys(targets).join(', ')}`);
    const count = Math.ceil(inputs * (targets[name].share ?? 1));
    results[name] = await fuzz(targets[name], count, randomFrom(seed)).catch((cause) => {
      throw new Error(`the parser ${name} failed`, { cause });
    });
  }
  return results;
}
