import { fail } from './errors.js';
import type { Unit } from './module.js';

/** One statement as written (RFC 7950, 6.3). */
export interface Statement {
  /** With its prefix, for the use of an extension. */
  readonly keyword: string;
  readonly argument: string;
  readonly hasArgument: boolean;
  readonly children: readonly Statement[];
  readonly parent: Statement | undefined;
  /** The file it stands in, which gives its prefixes their meaning. */
  readonly unit: Unit;
  readonly at: number;
  /** A faulty `type` or `when` that a lenient compilation has set aside. */
  readonly isUnchecked?: boolean;
}

// Compiling is over before V8 optimizes it, and until then `for…of` and `filter` allocate at each step or call.

const NONE: readonly Statement[] = [];

export function first(statements: readonly Statement[], keyword: string): Statement | undefined {
  for (let index = 0; index < statements.length; index++)
    if (statements[index]?.keyword === keyword) return statements[index];
  return undefined;
}

export function all(statements: readonly Statement[], keyword: string): readonly Statement[] {
  let found: Statement[] | undefined;
  for (let index = 0; index < statements.length; index++) {
    const statement = statements[index] as Statement;
    if (statement.keyword === keyword && !found?.push(statement)) found = [statement];
  }
  return found ?? NONE;
}

export function argumentOf(statements: readonly Statement[], keyword: string): string | undefined {
  return first(statements, keyword)?.argument;
}

export function required(owner: Statement, keyword: string): Statement {
  return (
    first(owner.children, keyword) ?? fail(owner, `${owner.keyword} "${owner.argument}" needs a "${keyword}" statement`)
  );
}

export function isExtension(statement: Statement): boolean {
  return statement.keyword.includes(':');
}

/** Splits `prefix:name`. The prefix is empty when there is none. */
export function splitName(qualified: string): [prefix: string, name: string] {
  const colon = qualified.indexOf(':');
  return colon <= 0 ? ['', qualified] : [qualified.slice(0, colon), qualified.slice(colon + 1)];
}

/** The words of an argument such as that of `key` or `unique`. */
export function words(argument: string): string[] {
  return argument.split(/[ \t\r\n]+/).filter(Boolean);
}
