import { compileStrictly, type Matcher } from '../../yang/pattern.js';
import { splitName } from '../../yang/statement.js';
import { XPathError } from '../../yang/xpath/lex.js';
import type { FunctionName } from '../../yang/xpath/parse.js';
import type { Cursor } from '../cursor.js';
import { referredTo } from '../references.js';
import type { Leaf } from '../tree.js';
import type { TreeView } from '../view.js';
import type { Focus, Scope } from './evaluate.js';
import { stringValue, toBoolean, toNodes, toNumber, toText, type XPathValue } from './values.js';

const MAX_CACHED_PATTERNS = 64;
/** The most states that a pattern from a request or from data may expand to. */
const MAX_PATTERN_SIZE = 20_000;
const matchers = new Map<string, Matcher>();

/** The core library of XPath 1.0, section 4, and the functions of RFC 7950, 10. */
export function callFunction(name: FunctionName, args: readonly XPathValue[], focus: Focus, scope: Scope): XPathValue {
  const { view } = scope;
  const argument = (index: number): XPathValue => args[index] ?? [focus.cursor];
  const number = (index: number): number => toNumber(argument(index), view);
  const nodes = (): readonly Cursor[] => toNodes(argument(0));
  const text = (index: number): string => {
    const value = toText(argument(index), view);
    view.spend(value.length >> 3);
    return value;
  };
  /** For what makes an array with an item for each character. */
  const longhand = (index: number): string => {
    const value = text(index);
    view.spend(value.length);
    return value;
  };
  /** A search cannot be interrupted, and at worst compares all of one text at each place in the other. */
  const around = (): [before: string, after: string] | undefined => {
    const [whole, part] = [text(0), text(1)];
    view.spend(Math.floor((Math.max(0, whole.length - part.length) * part.length) / 256));
    const at = whole.indexOf(part);
    return at < 0 ? undefined : [whole.slice(0, at), whole.slice(at + part.length)];
  };
  switch (name) {
    case 'last':
      return focus.size;
    case 'position':
      return focus.position;
    case 'count':
      return nodes().length;
    case 'id':
      return [];
    case 'local-name':
    case 'namespace-uri':
    case 'name':
      return nameOf(nodes()[0], name);
    case 'string':
      return text(0);
    case 'concat':
      return args.map((_, index) => text(index)).join('');
    case 'starts-with':
      return text(0).startsWith(text(1));
    case 'contains':
      return around() !== undefined;
    case 'substring-before':
      return around()?.[0] ?? '';
    case 'substring-after':
      return around()?.[1] ?? '';
    case 'substring':
      return substring(longhand(0), number(1), args.length > 2 ? number(2) : undefined);
    case 'string-length':
      return [...longhand(0)].length;
    case 'normalize-space':
      return longhand(0)
        .split(/[ \t\r\n]+/)
        .filter(Boolean)
        .join(' ');
    case 'translate':
      return translate(longhand(0), [...longhand(1)], [...longhand(2)]);
    case 'boolean':
      return toBoolean(argument(0));
    case 'not':
      return !toBoolean(argument(0));
    case 'true':
      return true;
    case 'false':
    case 'lang':
      return false;
    case 'number':
      return number(0);
    case 'sum':
      return nodes().reduce((sum, cursor) => sum + toNumber(stringValue(cursor, view), view), 0);
    case 'floor':
      return Math.floor(number(0));
    case 'ceiling':
      return Math.ceil(number(0));
    case 'round':
      return Math.round(number(0));
    case 'current':
      return [scope.current];
    case 're-match':
      return matches(text(0), text(1), view);
    case 'deref':
      return dereference(nodes()[0], view);
    case 'derived-from':
    case 'derived-from-or-self':
      return derivedFrom(nodes(), text(1), name === 'derived-from-or-self', scope);
    case 'enum-value': {
      const leaf = leafAt(nodes()[0]);
      return (leaf?.type.base === 'enumeration' ? leaf.type.labels.get(leaf.value)?.value : undefined) ?? Number.NaN;
    }
    case 'bit-is-set': {
      // Only the first node is read (RFC 7950, 10.6.1).
      const leaf = leafAt(nodes()[0]);
      return leaf?.type.base === 'bits' && leaf.value !== '' && leaf.value.split(' ').includes(text(1));
    }
  }
}

function leafAt(cursor: Cursor | undefined): Leaf | undefined {
  return cursor?.node.kind === 'leaf' && !cursor.node.meta?.invalid ? cursor.node : undefined;
}

function nameOf(cursor: Cursor | undefined, part: 'local-name' | 'namespace-uri' | 'name'): string {
  if (!cursor?.parent || cursor.isText) return '';
  const { name, module } = cursor.node.schema;
  return part === 'local-name' ? name : part === 'name' ? `${module.prefix}:${name}` : module.namespace;
}

function substring(text: string, start: number, length: number | undefined): string {
  const from = Math.round(start);
  const to = length === undefined ? Number.POSITIVE_INFINITY : from + Math.round(length);
  return [...text].filter((_, index) => index + 1 >= from && index + 1 < to).join('');
}

function translate(text: string, from: readonly string[], to: readonly string[]): string {
  const replacements = new Map<string, string>();
  for (const [index, char] of from.entries()) if (!replacements.has(char)) replacements.set(char, to[index] ?? '');
  return Array.from(text, (char) => replacements.get(char) ?? char).join('');
}

function matches(text: string, pattern: string, view: TreeView): boolean {
  const tooLarge = (): XPathError => new XPathError('the pattern of re-match() is too large');
  if (pattern.length > MAX_PATTERN_SIZE) throw tooLarge();
  // Counted repetition is expanded, so a short pattern can be enormous. This bounds it from above.
  const size = [...pattern.matchAll(/(\)?)\{(?:\d+,)?(\d+),?\}/g)].reduce(
    (total, [, group, count]) => (group ? total * Math.max(1, Number(count)) : total + Number(count)),
    pattern.length,
  );
  if (size > MAX_PATTERN_SIZE) throw tooLarge();
  view.spend(Math.floor((size * (text.length + 8)) / 8));
  let matcher = matchers.get(pattern);
  if (!matcher) {
    try {
      matcher = compileStrictly(pattern);
    } catch {
      throw new XPathError('the pattern of re-match() is malformed');
    }
    if (matchers.size >= MAX_CACHED_PATTERNS) matchers.clear();
    matchers.set(pattern, matcher);
  }
  return matcher(text);
}

function dereference(cursor: Cursor | undefined, view: TreeView): readonly Cursor[] {
  const leaf = leafAt(cursor);
  if (!cursor || !leaf) return [];
  for (const { member, value } of leaf.readings ?? [{ member: leaf.schema.type, value: leaf.value }]) {
    const targets = referredTo(cursor, member, value, view);
    if (targets.length > 0) return targets;
  }
  return [];
}

function derivedFrom(
  nodes: readonly Cursor[],
  reference: string,
  orSelf: boolean,
  { view, expression }: Scope,
): boolean {
  const [prefix, name] = splitName(reference);
  const base = expression.resolveIdentity(prefix)?.identities.get(name);
  if (!base) throw new XPathError('derived-from() names an identity that does not exist');
  view.spend(nodes.length);
  return nodes.some((cursor) => {
    const leaf = leafAt(cursor);
    const identity = leaf?.type.base === 'identityref' ? view.schema.identity(leaf.value) : undefined;
    return identity !== undefined && (identity.ancestors.has(base) || (orSelf && identity === base));
  });
}
