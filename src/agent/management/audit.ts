import { fstatSync, readSync, renameSync, statSync, writeFileSync } from 'node:fs';
import type { Change } from '../../data/diff.js';
import type { Datastore } from '../../datastore/datastore.js';
import { usingFile } from '../../datastore/files.js';
import type { Actor } from '../../datastore/user.js';
import { printable, systemReason } from '../../text/wording.js';
import { formatPath } from '../../yang/instance-path.js';
import type { Logger } from '../log.js';

const MAX_REFUSED_PATH = 1000;
const oneByte = Buffer.alloc(1);

/** Appends a line of JSON for each commit, step of a confirmed commit and refusal by NACM: who, and which paths, never a value. */
export function keepAuditLog(datastore: Datastore, path: string, maxBytes: number, log: Logger): void {
  /** Anyone can cause refusals. They get half of each file, so that they cannot push the commits out. */
  let refusalBytes = 0;
  /** A full disk or a crash may have left half a line. */
  let mayEndInMidLine = true;
  const record = (
    event: 'commit' | 'uncertain' | 'confirmation' | 'denied',
    { id, user }: Actor,
    details: object,
  ): void => {
    const line = {
      time: new Date().toISOString(),
      event,
      user: user.name,
      via: user.via,
      source: user.sourceHost,
      session: id || undefined,
      ...details,
    };
    const text = `${printable(JSON.stringify(line))}\n`;
    try {
      if (event === 'denied') {
        const held = Math.min(refusalBytes, statSync(path, { throwIfNoEntry: false })?.size ?? 0);
        const wanted = held + Buffer.byteLength(text);
        if (wanted > maxBytes / 2) {
          log.warn({ record: line }, 'the audit log has no room for more refusals');
          return;
        }
        refusalBytes = wanted;
      }
      // Opened each time, so that the file can be rotated from outside.
      const isFull = usingFile(path, 'a+', (fd) => {
        const start = mayEndInMidLine && endsInMidLine(fd) ? '\n' : '';
        mayEndInMidLine = true;
        writeFileSync(fd, start + text);
        mayEndInMidLine = false;
        return readSync(fd, oneByte, 0, 1, maxBytes - 1) === 1;
      });
      if (!isFull) return;
      renameSync(path, `${path}.1`);
      refusalBytes = 0;
    } catch (error) {
      log.error({ reason: systemReason(error), record: line }, 'the audit log cannot be written');
    }
  };
  datastore.on('commit', ({ datastore: target, commit, changes, actor }) => {
    record('commit', actor, {
      datastore: target,
      commit: commit.id,
      comment: commit.comment,
      unconfirmed: commit.revertTo ? true : undefined,
      changes: pathsOf(changes),
    });
  });
  datastore.on('uncertain', ({ datastore: target, changes, actor }) =>
    record('uncertain', actor, { datastore: target, changes: pathsOf(changes) }),
  );
  datastore.on('confirmation', (step, actor, seconds) => record('confirmation', actor, { step, seconds }));
  datastore.on('denied', ({ denial, path: target, actor }) => {
    if (denial !== 'notification')
      record('denied', actor, { access: denial, path: formatPath(target).slice(0, MAX_REFUSED_PATH) });
  });
}

function pathsOf(changes: readonly Change[]): object[] {
  return changes.map(({ operation, path }) => ({ operation, path: formatPath(path) }));
}

function endsInMidLine(fd: number): boolean {
  const { size } = fstatSync(fd);
  return size > 0 && readSync(fd, oneByte, 0, 1, size - 1) === 1 && oneByte.toString() !== '\n';
}
