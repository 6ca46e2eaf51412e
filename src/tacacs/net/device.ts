// Sockets bound to a Linux device, which is how a process enters a VRF.
import { closeSync } from 'node:fs';
import { Socket } from 'node:net';
import { getSystemErrorName } from 'node:util';
import { Fault } from '../fault.js';
import { nativeBindings } from '../native.js';

const [AF_INET, AF_INET6] = [2, 10];
const SOCKET_TYPES = { stream: 1, datagram: 2 };
const SOCK_CLOEXEC = 0x80000;
const [SOL_SOCKET, SO_BINDTODEVICE] = [1, 25];

const libc = nativeBindings((koffi) => {
  const library = koffi.load(null);
  return {
    lastError: (): string => getSystemErrorName(-koffi.errno()),
    socket: library.func<(domain: number, type: number, protocol: number) => number>('int socket(int, int, int)'),
    setsockopt: library.func<(fd: number, level: number, option: number, value: Buffer, length: number) => number>(
      'int setsockopt(int, int, int, const void *, uint32_t)',
    ),
  };
});

export const canBindDevices = (): boolean => process.platform === 'linux' && libc() !== undefined;

/** An unconnected socket whose packets can leave by `device` alone. */
export function deviceDescriptor(device: string, family: number, type: keyof typeof SOCKET_TYPES): number {
  const refuse = (reason: string): Fault =>
    new Fault(
      'connect',
      `cannot bind to the device ${device}: ${reason === 'ENODEV' ? 'there is no such device' : reason}`,
      'Check that the VRF device exists ("ip vrf show") and, before Linux 5.7, that the process has CAP_NET_RAW.',
    );
  const c = libc();
  if (!c) throw refuse('the koffi package is not installed');
  const fd = c.socket(family === 6 ? AF_INET6 : AF_INET, SOCKET_TYPES[type] | SOCK_CLOEXEC, 0);
  if (fd < 0) throw refuse(c.lastError());
  const name = Buffer.from(device);
  if (c.setsockopt(fd, SOL_SOCKET, SO_BINDTODEVICE, name, name.length) !== 0) {
    const reason = c.lastError();
    closeSync(fd);
    throw refuse(reason);
  }
  return fd;
}

export function deviceSocket(device: string, family: number): Socket {
  // Without `manualStart` Node would begin to read before the socket is connected.
  const options = { fd: deviceDescriptor(device, family, 'stream'), manualStart: true };
  return new Socket(options);
}
