// One address of a TACACS+ server, with the faults of a real network.
import { once } from 'node:events';
import { connect, createServer } from 'node:net';

export const MOODS = ['well', 'dead', 'silent', 'resetting', 'slow', 'one-shot', 'forgetful'];

/**
 * `slow` answers after `slowMs`. `one-shot` closes after one reply, whatever it agreed to. `forgetful` is well, but the
 * connections that it had carry nothing any more. `fault` is a new object for each spell, for tests to make notes on.
 */
export class MoodyAddress {
  mood = 'dead';
  fault = {};
  #server;
  #sockets = new Set();

  constructor(address, port, lab, slowMs) {
    Object.assign(this, { address, port, lab, slowMs });
  }

  async become(mood) {
    Object.assign(this, { mood, fault: {} });
    for (const socket of this.#sockets) {
      if (mood === 'forgetful') socket.isForgotten = true;
      else if (mood === 'dead') socket.destroy();
    }
    if (mood === 'dead') this.#server = void this.#server?.close();
    else if (!this.#server) {
      this.#server = createServer((socket) => this.#serve(socket));
      await once(this.#server.listen(this.port, this.address), 'listening');
    }
  }

  #serve(front) {
    const back = connect(this.lab.port, '127.0.0.1');
    this.#sockets.add(front);
    for (const socket of [front, back])
      socket
        .setNoDelay(true)
        .on('error', () => {})
        .on('close', () => {
          this.#sockets.delete(front);
          back.destroy();
          if (!front.isForgotten) front.end();
        });
    front.on('data', (bytes) => {
      this.fault.hitAt ??= performance.now();
      this.fault.lastHitAt = performance.now();
      if (front.isForgotten || this.mood === 'silent' || !front.writable) return;
      if (this.mood === 'resetting') front.resetAndDestroy();
      else if (this.mood === 'slow') setTimeout(() => back.write(bytes), this.slowMs);
      else back.write(bytes);
    });
    back.on('data', (bytes) => {
      if (front.isForgotten || !front.writable) return;
      if (this.mood === 'one-shot') front.end(bytes.subarray(0, 12 + bytes.readUInt32BE(8)));
      else front.write(bytes);
    });
  }
}
