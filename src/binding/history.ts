import type { Datastore } from '../datastore/datastore.js';
import { describeChanges } from '../datastore/describe.js';

/** The operations of module tacacs-agent on recent commits. */
export function handleHistoryOperations(datastore: Datastore): void {
  const { schema, running } = datastore;
  datastore.handle('/tacacs-agent:list-commits', () => ({
    commit: datastore.options.journal.commits.map(({ id, time, user, via, comment }) => ({
      id: String(id),
      time,
      user,
      via,
      comment,
    })),
    unconfirmed: running.pending && {
      'returns-to': String(running.pending.base.id),
      deadline: new Date(running.pending.deadline).toISOString(),
    },
  }));
  datastore.handle('/tacacs-agent:compare-commits', ({ input, session }) => ({
    change: describeChanges(schema, session.compare(Number(input.from), Number(input.to ?? session.version.id))),
  }));
  datastore.handle('/tacacs-agent:rollback', async ({ input, session }) => {
    const options = {
      testOnly: input['test-only'] !== undefined,
      force: input.force !== undefined,
      confirmWithin: input['confirm-timeout'] as number | undefined,
      persist: input.persist as string | undefined,
    };
    const review = { verify: input.verify !== undefined, stopOnWarning: input['stop-on-warning'] !== undefined };
    const isTried = review.verify || review.stopOnWarning;
    const verified = isTried
      ? await session.rollback(Number(input.id), { ...options, testOnly: true }).review(review)
      : [];
    return { change: describeChanges(schema, session.rollback(Number(input.id), options).changes()), verified };
  });
  datastore.handle(
    '/tacacs-agent:confirm-commit',
    ({ input, session }) => void session.confirm(input['persist-id'] as string | undefined),
  );
  datastore.handle(
    '/tacacs-agent:revert-commit',
    ({ input, session }) => void session.revert(input['persist-id'] as string | undefined),
  );
}
