import { fstatSync, renameSync, writeFileSync } from 'node:fs';
import type { Logger } from 'pino';
import type { Datastore } from '../datastore/datastore.js';
import { systemReason, usingFile } from '../datastore/files.js';
import type { Actor } from '../datastore/user.js';
import { printable } from '../text/wording.js';
import { formatPath } from '../yang/instance-path.js';

/** Appends a line of JSON for each commit and each refusal by NACM: who, and which paths, never a value. */
export function keepAuditLog(datastore: Datastore, path: string, maxBytes: number, log: Logger): void {
  const record = (event: string, { id, user }: Actor, details: object): void => {
    const line = {
      time: new Date().toISOString(),
      event,
      user: user.name,
      via: user.via,
      source: user.sourceHost,
      session: id || undefined,
      ...details,
    };
    try {
      // Opened each time, so that the file can be rotated from outside.
      const size = usingFile(path, 'a', (fd) => {
        writeFileSync(fd, `${printable(JSON.stringify(line))}\n`);
        return fstatSync(fd).size;
      });
      if (size >= maxBytes) renameSync(path, `${path}.1`);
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
    if (denial !== 'notification') record('denied', actor, { access: denial, path: formatPath(target) });
  });
}
