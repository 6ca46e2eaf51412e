// Loaded into an agent with --require, to break it from within. Each thread loads it.
const fs = require('node:fs');
const { BroadcastChannel, isMainThread, resourceLimits } = require('node:worker_threads');

const block = (ms) => Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, ms);

// FLUSH_MS makes each flush take that much longer.
const flushMs = Number(process.env.FLUSH_MS ?? 0);
for (const name of flushMs > 0 ? ['fsync', 'fdatasync'] : []) {
  const [now, later] = [fs[`${name}Sync`], fs[name]];
  fs[`${name}Sync`] = (fd) => block(flushMs) && now(fd);
  fs[name] = (fd, done) => setTimeout(later, flushMs, fd, done);
}

// SIGUSR2 does to the management plane what MANAGEMENT_FAULT says.
const FAULTS = {
  crash() {
    throw new Error('a crash for the test');
  },
  hang() {
    for (;;);
  },
  tellHeap() {
    throw new Error(`the young generation has ${resourceLimits.maxYoungGenerationSizeMb} MB`);
  },
  exhaust() {
    for (const kept = []; ; ) kept.push(Array.from({ length: 1000 }, Math.random));
  },
};
const channel = new BroadcastChannel('faults');
channel.unref();
if (isMainThread) {
  let management;
  process.on('worker', (worker) => {
    management = worker;
  });
  const fault = process.env.MANAGEMENT_FAULT ?? 'kill';
  process.on('SIGUSR2', () => (fault === 'kill' ? management.terminate() : channel.postMessage(fault)));
} else {
  channel.onmessage = ({ data }) => FAULTS[data]();
  channel.unref();
}
