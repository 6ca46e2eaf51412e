import { getHeapStatistics, setFlagsFromString } from 'node:v8';
import { runInNewContext } from 'node:vm';
import { nativeBindings } from '../../tacacs/native.js';

/** A collection also throws optimized code away, so a process that is still small is left alone. */
const [MUCH_BYTES, SMALL_PROCESS_BYTES] = [64 * 1024 * 1024, 320 * 1024 * 1024];

/** glibc keeps what was freed in the middle of its heap, unless it is told otherwise. */
const trim = nativeBindings((koffi) => koffi.load(null).func<(pad: number) => number>('int malloc_trim(size_t)'));

type Collect = (options?: { type: 'minor' }) => void;

let collect: Collect | undefined;
let liveBytes = 0;

function usedBytes(): number {
  const { used_heap_size: heap, external_memory: buffers } = getHeapStatistics();
  return heap + buffers;
}

/** Left to itself, V8 keeps the garbage of several large requests, and a device runs out of memory before it does. */
export function collectGarbageIfMuch(): void {
  liveBytes = Math.min(liveBytes, usedBytes());
  if (usedBytes() - liveBytes < MUCH_BYTES || process.memoryUsage.rss() < SMALL_PROCESS_BYTES) return;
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
  liveBytes = usedBytes();
}
