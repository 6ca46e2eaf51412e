import { runInNewContext } from 'node:vm';
import { agentFuzzTargets } from './fuzz-agent-targets.js';
import { fuzzTargets } from './fuzz-targets.js';
import { randomFrom } from './random.js';

const BATCH = 500;
const HANG_MS = 60_000;
const MAX_INPUT = 8192;
const MAX_CORPUS = 2000;
const INTERESTING = [0, 1, 0x7f, 0x80, 0xff, 0x0a, 0x0d, 0x20, 0x22, 0x27, 0x5c];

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

/** Mutates the seeds. An input that meets a new outcome, and some that are accepted, become seeds themselves. */
function fuzz({ seeds, words, refusals, run }, inputs, random) {
  const pool = {
    corpus: seeds.map((seed) => Buffer.from(seed)),
    words: [...words, '__proto__', 'constructor', '\u{1F511}', '\uFEFF', '-0', '4294967296', '1e999'],
  };
  const outcomes = new Set();
  const totals = { inputs: 0, accepted: 0, slowestMs: 0 };
  let input;
  const tryOne = () => {
    input = random.below(2) ? Buffer.from(random.pick(seeds)) : random.pick(pool.corpus);
    for (let count = 1 + random.below(3); count > 0; count--) input = mutate(input, pool, random);
    const start = performance.now();
    let isWorthKeeping;
    try {
      run(Buffer.from(input));
      isWorthKeeping = ++totals.accepted % 50 === 0;
    } catch (error) {
      if (!refusals.includes(error.constructor.name)) throw error;
      const outcome = error.message.replace(/".*"|\d+/gs, '').slice(0, 80);
      isWorthKeeping = !outcomes.has(outcome) && outcomes.add(outcome);
    }
    if (isWorthKeeping)
      pool.corpus[pool.corpus.length < MAX_CORPUS ? pool.corpus.length : random.below(MAX_CORPUS)] = input;
    totals.slowestMs = Math.max(totals.slowestMs, Math.round(performance.now() - start));
  };
  const batch = () => {
    for (const last = Math.min(inputs, totals.inputs + BATCH); totals.inputs < last; totals.inputs++) tryOne();
  };
  try {
    // The timeout of a script interrupts whatever it calls, so a hang is caught too.
    while (totals.inputs < inputs) runInNewContext('batch()', { batch }, { timeout: HANG_MS });
  } catch (cause) {
    throw new Error(`input ${totals.inputs}, in base64: ${input.toString('base64')}`, { cause });
  }
  return { ...totals, kindsOfRefusal: outcomes.size };
}

export function soakFuzz({ seed, inputs, parser }) {
  const targets = Object.entries({ ...fuzzTargets(), ...agentFuzzTargets() }).filter(
    ([name]) => !parser || name === parser,
  );
  return Object.fromEntries(
    targets.map(([name, target]) => [name, fuzz(target, Math.ceil(inputs * (target.share ?? 1)), randomFrom(seed))]),
  );
}
