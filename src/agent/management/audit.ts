import { fstatSync, renameSync, statSync, writeFileSync } from 'node:fs';
import type { Datastore } from '../../datastore/datastore.js';
import { usingFile } from '../../datastore/files.js';
import type { Actor } from '../../datastore/user.js';
import { printable, systemReason } from '../../text/wording.js';
import { formatPath } from '../../yang/instance-path.js';
import type { Logger } from '../log.js';

const MAX_REFUSED_PATH = 1000;

/** Appends a line of JSON for each commit and each refusal by NACM: who, and which paths, never a value. */
export function keepAuditLog(datastore: Datastore, path: string, maxBytes: number, log: Logger): void {
  /** Anyone can cause refusals. They get half of each file, so that they cannot push the commits out. */
  let refusalBytes = 0;
  const record = (event: 'commit' | 'denied', { id, user }: Actor, details: object): void => {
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
      const size = usingFile(path, 'a', (fd) => {
        writeFileSync(fd, text);
        return fstatSync(fd).size;
      });
      if (size < maxBytes) return;
      renameSync(path, `${path}.1`);
      refusalBytes = 0;
    } catch (error) {
      log.error({ reason: systemReason(error), record: line }, 'the audit log cannot be written');
    }
  };
  datastore.on('commit', ({ datastore: target, commit, changes, actor }) => {
    const paths = changes.map((change) => ({ operation: change.operation, path: formatPath(change.path) }));
    record('commit', actor, {
      datastore: target,
      commit: commit.id,
      comment: commit.comment,
      unconfirmed: commit.revertTo ? true : undefined,
      changes: paths,
    });
  });
  datastore.on('denied', ({ denial, path: target, actor }) => {
    if (denial !== 'notification')
      record('denied', actor, { access: denial, path: formatPath(target).slice(0, MAX_REFUSED_PATH) });
  });
}
