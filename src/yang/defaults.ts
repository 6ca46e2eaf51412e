import { fail } from './errors.js';
import type { Module } from './module.js';
import type { Schema, TermSchema } from './schema.js';
import { all, type Statement } from './statement.js';
import type { Type } from './types.js';
import { isFault, parseValue, type Value, type ValueFault } from './values.js';

/** RFC 7950, 7.6.1 and 7.7.2. */
export function defaultStatements(term: TermSchema): readonly Statement[] {
  if (term.isKey) return [];
  const own = all(term.properties, 'default');
  const inherits =
    term.kind === 'leaf' ? !term.mandatory : term.minElements === 0 && term.statement.unit.version === '1.1';
  return own.length === 0 && inherits && term.type.default ? [term.type.default] : own;
}

export function readDefault(statement: Statement, type: Type, schema: Schema): Value | ValueFault {
  const resolvePrefix = (prefix: string): Module | undefined => statement.unit.prefixes.get(prefix)?.current;
  return parseValue(type, statement.argument, { schema, form: 'yang', resolvePrefix });
}

export function defaultsOf(term: TermSchema, schema: Schema): Value[] {
  return defaultStatements(term).map((statement) => {
    const value = readDefault(statement, term.type, schema);
    return isFault(value) ? fail(statement, `the default ${value.reason}`) : value;
  });
}
