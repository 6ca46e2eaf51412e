// Stands between this process and one directory: it fails chosen operations, and knows what a power cut would leave.
import fs from 'node:fs';
import { syncBuiltinESMExports } from 'node:module';
import { basename, join } from 'node:path';

const real = { ...fs };
/** A disk writes a sector whole or not at all. */
const SECTOR = 512;

export class FaultyDisk {
  /** The kinds of the operations so far. */
  operations = [];
  /** Says whether the operation with this number fails. */
  fails = () => false;
  #names = new Map();
  #flushedNames = new Map();
  #open = new Map();

  constructor(directory) {
    this.directory = directory;
    for (const name of real.readdirSync(directory)) {
      const content = real.readFileSync(join(directory, name));
      this.#names.set(name, { flushed: content, changes: [] });
    }
    this.#flushedNames = new Map(this.#names);
  }

  /** Runs `work` with this disk in place. */
  during(work) {
    Object.assign(fs, this.#replacements());
    syncBuiltinESMExports();
    try {
      return work();
    } finally {
      for (const name of Object.keys(this.#replacements())) fs[name] = real[name];
      syncBuiltinESMExports();
    }
  }

  /** Writes into `target` what is left. Each change that was not flushed is kept, dropped or torn, as `random` says. */
  cutPower(target, random) {
    for (const name of new Set([...this.#names.keys(), ...this.#flushedNames.keys()])) {
      const file = random.pick([this.#names, this.#flushedNames]).get(name);
      if (!file) continue;
      let content = file.flushed;
      for (const change of file.changes) {
        const fate = random.pick(['kept', 'dropped', 'torn']);
        if (fate === 'dropped') continue;
        const isTorn =
          fate === 'torn' &&
          change.bytes &&
          (change.at + change.bytes.length > content.length || change.bytes.length > SECTOR);
        content = changed(content, isTorn ? torn(change, random) : change);
      }
      real.writeFileSync(join(target, name), content);
    }
  }

  #step(kind) {
    if (this.fails(this.operations.push(kind) - 1, kind))
      throw Object.assign(new Error(`EIO: i/o error, ${kind}`), { code: 'EIO' });
  }

  #replacements() {
    const write = (fd, bytes, offset, length, at) => {
      const file = this.#open.get(fd);
      const put = (count) => {
        file.changes.push({ at, bytes: Buffer.from(bytes.subarray(offset, offset + count)) });
        return real.writeSync(fd, bytes, offset, count, at);
      };
      try {
        this.#step('write');
      } catch (error) {
        if (at + length > real.fstatSync(fd).size) put(length >> 1);
        throw error;
      }
      return put(length);
    };
    const flush = (fd) => {
      this.#step('flush');
      const file = this.#open.get(fd);
      if (file) file.flushed = file.changes.splice(0).reduce(changed, file.flushed);
      else this.#flushedNames = new Map(this.#names);
    };
    return {
      openSync: (path, flags, mode) => {
        const fd = real.openSync(path, flags, mode);
        if (flags === 'wx') this.#names.set(basename(path), { flushed: Buffer.alloc(0), changes: [] });
        this.#open.set(fd, path === this.directory ? undefined : this.#names.get(basename(path)));
        return fd;
      },
      writeSync: write,
      writeFileSync: (fd, bytes) => write(fd, bytes, 0, bytes.length, 0),
      fsyncSync: flush,
      fdatasyncSync: flush,
      ftruncateSync: (fd, size) => {
        this.#step('truncate');
        this.#open.get(fd).changes.push({ size });
        real.ftruncateSync(fd, size);
      },
      renameSync: (from, to) => {
        this.#step('rename');
        real.renameSync(from, to);
        this.#names.set(basename(to), this.#names.get(basename(from))).delete(basename(from));
      },
      rmSync: (path, options) => {
        real.rmSync(path, options);
        this.#names.delete(basename(path));
      },
    };
  }
}

function changed(content, { at, bytes, size = Math.max(content.length, at + bytes.length) }) {
  const result = Buffer.concat([content], size);
  bytes?.copy(result, at);
  return result;
}

/** Cut short, or at full length with zeros where the rest should be. */
function torn({ at, bytes }, random) {
  const part = bytes.subarray(0, random.below(bytes.length));
  return { at, bytes: random.below(2) ? part : Buffer.concat([part], bytes.length) };
}
