import type { Socket } from 'node:net';
import { nativeBindings } from '../../tacacs/native.js';
import type { Settings } from '../settings.js';

const [IPPROTO_TCP, TCP_KEEPINTVL, TCP_KEEPCNT] = [6, 5, 6];

type SetOption = (fd: number, level: number, name: number, value: Int32Array, length: number) => number;
const setsockopt = nativeBindings((koffi) =>
  koffi.load(null).func<SetOption>('int setsockopt(int, int, int, const int *, int)'),
);

/** The peer's kernel answers TCP's probes, so a client that is merely quiet stays. */
export function keepAlive(socket: Socket, { keepaliveSeconds, keepaliveProbes }: Settings['limits']): void {
  const setOption = process.platform === 'linux' ? setsockopt() : undefined;
  // Node sets only the time to the first probe, and then sends ten in ten seconds.
  socket.setKeepAlive(
    true,
    1000 * (setOption ? keepaliveSeconds : Math.max(1, keepaliveSeconds * (keepaliveProbes + 1) - 10)),
  );
  const { fd = -1 } = (socket as unknown as { _handle?: { fd?: number } })._handle ?? {};
  setOption?.(fd, IPPROTO_TCP, TCP_KEEPINTVL, Int32Array.of(keepaliveSeconds), 4);
  setOption?.(fd, IPPROTO_TCP, TCP_KEEPCNT, Int32Array.of(keepaliveProbes), 4);
}
