import { getHeapSpaceStatistics, getHeapStatistics, setFlagsFromString } from 'node:v8';
import { runInNewContext } from 'node:vm';
import { nativeBindings } from '../../tacacs/native.js';

const MEGABYTE = 1024 * 1024;

/** One kind of garbage: how much of it is worth a collection, and from which size of the process. */
interface Measure {
  readonly muchBytes: number;
  readonly processBytes: number;
  usedBytes(): number;
  liveBytes: number;
}

const bufferBytes = (): number => getHeapStatistics().external_memory;
const largeObjectBytes = (): number =>
  getHeapSpaceStatistics().reduce(
    (sum, space) => sum + (space.space_name.includes('large_object') ? space.space_used_size : 0),
    0,
  );

/**
 * A collection also throws optimized code away, so a process that is still small is left alone. V8 keeps up with small
 * objects for longer than with the buffers and strings of large messages.
 */
const MEASURES: readonly Measure[] = [
  {
    muchBytes: 32 * MEGABYTE,
    processBytes: 320 * MEGABYTE,
    usedBytes: () => largeObjectBytes() + bufferBytes(),
    liveBytes: 0,
  },
  {
    muchBytes: 64 * MEGABYTE,
    processBytes: 416 * MEGABYTE,
    usedBytes: () => getHeapStatistics().used_heap_size + bufferBytes(),
    liveBytes: 0,
  },
];

/** glibc keeps what was freed in the middle of its heap, unless it is told otherwise. */
const trim = nativeBindings((koffi) => koffi.load(null).func<(pad: number) => number>('int malloc_trim(size_t)'));

type Collect = (options?: { type: 'minor' }) => void;

let collect: Collect | undefined;

function isMuch(measure: Measure): boolean {
  const usedBytes = measure.usedBytes();
  measure.liveBytes = Math.min(measure.liveBytes, usedBytes);
  return usedBytes - measure.liveBytes >= measure.muchBytes && process.memoryUsage.rss() >= measure.processBytes;
}

/** Left to itself, V8 keeps the garbage of several large requests, and a device runs out of memory before it does. */
export function collectGarbageIfMuch(): void {
  if (!MEASURES.some(isMuch)) return;
  if (!collect) {
    setFlagsFromString('--expose-gc');
    collect = runInNewContext('gc') as Collect;
    // Kept bytecode is only accepted under the flags that it was made with.
    setFlagsFromString('--no-expose-gc');
  }
  collect();
  // Buffers are freed in the background, which any further collection waits for.
  collect({ type: 'minor' });
  trim()?.(0);
  for (const measure of MEASURES) measure.liveBytes = measure.usedBytes();
}
