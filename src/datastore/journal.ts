import { copyFileSync } from 'node:fs';
import { editBetween } from '../data/diff.js';
import { applyEdit } from '../data/edit.js';
import { DataError } from '../data/errors.js';
import { decodeJson } from '../data/json-decode.js';
import { encodeJson } from '../data/json-encode.js';
import { type Interior, interior } from '../data/tree.js';
import { parseJson } from '../text/json.js';
import { systemReason } from '../text/wording.js';
import type { Schema } from '../yang/schema.js';
import { SealedFile, StoreError, UncertainAppend } from './sealed-file.js';

export interface CommitInfo {
  /** Counts up from 1. */
  readonly id: number;
  /** RFC 3339. */
  readonly time: string;
  readonly user: string;
  readonly via: string;
  readonly comment?: string | undefined;
  /** The commit is not confirmed: a restart returns to the commit with this id. */
  readonly revertTo?: number | undefined;
}

export interface Commit extends CommitInfo {
  readonly tree: Interior;
}

export interface JournalOptions {
  readonly schema: Schema;
  readonly path: string;
  readonly key: Buffer;
  /** How many commits to keep. */
  readonly keep: number;
  /** Fewer are kept if their records are larger than this in all. */
  readonly keepBytes?: number | undefined;
  /** The file is written anew when it holds this many records beyond those that are kept. */
  readonly spareRecords?: number | undefined;
}

const MAX_SPARE_RECORDS = 256;
const MAX_SPARE_CHARACTERS = 4_000_000;
const MAX_UNCONFIRMED = 1000;

/** The agent cannot tell whether a commit that is not in effect is in the store. */
export class UncertainCommit extends DataError {}

/** The recent commits of one datastore: on disk a whole configuration, then the edit of each later commit. */
export class Journal {
  readonly #commits: Commit[] = [];
  /** The record of each commit, as an edit of the one before it. */
  readonly #records = new WeakMap<Commit, string>();
  /** The latest commit was stored, but the agent stopped before it could say so. */
  isLatestUnacknowledged = false;
  /** Absent when the file has to be written anew before anything is added to it. */
  #file: SealedFile | undefined;
  #isUnsettled = false;
  #spare = { records: 0, characters: 0 };
  #keptBytes = 0;

  /** A journal without commits, whose first commit creates the file. */
  constructor(private readonly options: JournalOptions) {}

  static open(options: JournalOptions): Journal {
    const { file, records, damage, hasUncounted } = SealedFile.read(options.path, options.key);
    if (damage) throw new StoreError('damaged', `${options.path} is damaged: ${damage}`);
    const journal = new Journal(options);
    journal.#replay(records);
    journal.isLatestUnacknowledged = hasUncounted;
    try {
      file.flush();
      journal.#file = file;
    } catch {
      // A disk that takes no writes is no reason to refuse logins.
      journal.#isUnsettled = true;
    }
    return journal;
  }

  /** Cuts a damaged file back to its intact commits, after copying it to `backup`. Nothing if it is not damaged. */
  static salvage(options: JournalOptions, backup: string): Commit | undefined {
    const { records, damage } = SealedFile.read(options.path, options.key);
    if (!damage) return undefined;
    if (records.length === 0) throw new StoreError('damaged', `${options.path} holds no intact commit`);
    const journal = new Journal(options);
    journal.#replay(records);
    copyFileSync(options.path, backup);
    SealedFile.create(options.path, options.key, records);
    return journal.latest;
  }

  /** Oldest first. */
  get commits(): readonly Commit[] {
    return this.#commits;
  }

  get latest(): Commit | undefined {
    return this.#commits.at(-1);
  }

  /** The commit that a confirmed commit returns to holds all later ones in the history, however many or large. */
  get isOverfull(): boolean {
    const { keep, keepBytes = Infinity } = this.options;
    return this.#commits.length > keep + MAX_UNCONFIRMED || this.#keptBytes > 2 * keepBytes;
  }

  /** Makes sure that the store holds these commits and no other, or throws. */
  settle(): void {
    try {
      if (this.#isUnsettled) this.#rewrite(this.#commits);
    } catch (error) {
      throw refusal(error, 'nothing can be changed until the store can be written again');
    }
  }

  /** Returns once the commit is on disk. If it throws, nothing is stored, unless that is an `UncertainCommit`. */
  append(tree: Interior, info: Omit<CommitInfo, 'id' | 'time'>): Commit {
    const previous = this.latest;
    const { user, via, comment, revertTo } = info;
    const commit = { id: (previous?.id ?? 0) + 1, time: new Date().toISOString(), user, via, comment, revertTo, tree };
    const record = this.#encode(commit, previous);
    this.#records.set(commit, record);
    this.settle();
    try {
      if (previous) this.#add(record);
      else this.#rewrite([commit]);
    } catch (error) {
      const cause = error instanceof UncertainAppend ? error.cause : error;
      if (error instanceof UncertainAppend) this.#takeBack(error);
      throw refusal(cause, 'the configuration cannot be stored, and is unchanged');
    }
    this.#remember(commit, this.options.keepBytes);
    return commit;
  }

  /** A new file gets only what is stored already, so it does not matter which of the two a crash leaves. */
  #add(record: string): void {
    const { spareRecords = MAX_SPARE_RECORDS } = this.options;
    const isDue = this.#spare.records >= spareRecords || this.#spare.characters >= MAX_SPARE_CHARACTERS;
    if (!isDue && this.#file?.append(record)) return;
    this.#rewrite(this.#commits);
    if (!this.#file?.append(record)) throw new Error('another program is changing the file');
  }

  #takeBack(error: UncertainAppend): void {
    try {
      this.#isUnsettled = true;
      this.#rewrite(this.#commits);
    } catch {
      throw new UncertainCommit(
        'operation-failed',
        `the outcome is uncertain: the change is not in effect, but a restart may find it in the store: ${systemReason(error)}`,
        {
          appTag: 'outcome-uncertain',
          hint: 'no change is taken until the store can be written again, which drops this one',
        },
      );
    }
  }

  #rewrite(commits: readonly Commit[]): void {
    const records = commits.map(
      (commit, index) => (index > 0 && this.#records.get(commit)) || this.#encode(commit, commits[index - 1]),
    );
    // If this fails halfway, the file may be the new one already; the next commit must not append to it.
    this.#file = undefined;
    this.#file = SealedFile.create(this.options.path, this.options.key, records);
    this.#spare = { records: 0, characters: 0 };
    this.#isUnsettled = false;
  }

  /** The oldest commit's own record does not count: its configuration is needed whatever its size. */
  #remember(commit: Commit, keepBytes = Infinity): void {
    const commits = this.#commits;
    const sizeOf = (kept: Commit | undefined): number => (kept && this.#records.get(kept)?.length) ?? 0;
    if (commits.push(commit) > 1) this.#keptBytes += sizeOf(commit);
    const isTooLong = (): boolean =>
      commits.length > this.options.keep || (commits.length > 2 && this.#keptBytes > keepBytes);
    while (isTooLong() && commits[0]?.id !== commit.revertTo) {
      this.#spare.records++;
      this.#spare.characters += sizeOf(commits.shift());
      this.#keptBytes -= sizeOf(commits[0]);
    }
  }

  #encode({ id, time, user, via, comment, revertTo, tree }: Commit, previous: Commit | undefined): string {
    const info: CommitInfo = { id, time, user, via, comment, revertTo };
    return `${JSON.stringify(info)}\n${JSON.stringify(encodeJson(this.options.schema, editBetween(previous?.tree, tree)))}`;
  }

  #replay(records: readonly string[]): void {
    const { schema, path } = this.options;
    for (const record of records) {
      const lineEnd = record.indexOf('\n');
      const info = JSON.parse(record.slice(0, lineEnd)) as CommitInfo;
      const { tree: edit, errors } = decodeJson(schema, parseJson(record.slice(lineEnd + 1)), {
        content: 'edit',
        maxErrors: 1,
      });
      if (errors[0])
        throw new StoreError('unfit', `commit ${info.id} in ${path} does not fit the modules in use: ${errors[0]}`);
      const commit = { ...info, tree: applyEdit(this.latest?.tree ?? interior(schema.root), edit) };
      this.#records.set(commit, record);
      this.#remember(commit);
    }
  }
}

function refusal(error: unknown, what: string): DataError {
  const isFull = ['ENOSPC', 'EDQUOT', 'EFBIG'].includes((error as NodeJS.ErrnoException).code ?? '');
  return new DataError(isFull ? 'resource-denied' : 'operation-failed', `${what}: ${systemReason(error)}`);
}
