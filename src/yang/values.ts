import { alternatives, didYouMean, quote } from '../text/wording.js';
import { formatPath, PathError, parsePath } from './instance-path.js';
import type { Module } from './module.js';
import { formatBounds, formatScaled, parseScaled, within } from './numbers.js';
import type { Schema } from './schema.js';
import { type Statement, splitName, words } from './statement.js';
import {
  type IdentityrefType,
  type LabelType,
  type LeafrefType,
  type NumberType,
  requiresInstance,
  type StringType,
  type Type,
  typeName,
  type UnionType,
  type ValueType,
} from './types.js';
import { XPathError } from './xpath/lex.js';
import { xpathToJson } from './xpath/prefixes.js';

export interface Value {
  /** The canonical form, with module names as prefixes, as in JSON. */
  readonly value: string;
  readonly type: ValueType;
  /** In a union with references: each member that accepts the text, as only the data can tell which applies. */
  readonly readings?: readonly Reading[] | undefined;
}

export interface Reading extends Value {
  readonly member: Type;
}

export interface ValueFault {
  /** Completes "the value …", and never quotes it. */
  readonly reason: string;
  /** The `range`, `length` or `pattern` that refused it. */
  readonly restriction?: Statement | undefined;
  readonly hint?: string | undefined;
  /** The name or the namespace of a module that the value needs, and that is not loaded or not implemented. */
  readonly missingModule?: string | undefined;
}

export type JsonForm = 'string' | 'number' | 'boolean' | 'empty';

export interface ValueContext {
  readonly schema: Schema;
  /** How the text was written: in XML, in a module, as a key in a JSON path or URI, or as a JSON value of some kind. */
  readonly form: 'xml' | 'yang' | 'key' | JsonForm;
  /** The module that a prefix means; the empty prefix asks for the default. */
  readonly resolvePrefix: (prefix: string) => Module | undefined;
  /** In XML, the namespace of a prefix, whether or not a module has it. */
  readonly namespaceOf?: (prefix: string) => string | undefined;
}

export const FEATURE_IS_OFF = 'needs a feature that is off';
const SMALL_INTEGER = /^(?:0|[1-9]\d{0,14})$/;
const BASE64 = /^[A-Za-z0-9+/]*={0,2}$/;
const ASCII = /^[ -~]*$/;
/** RFC 7950, 9.4. */
const FORBIDDEN_CHARACTER = /[^\t\n\r\x20-\uD7FF\uE000-\u{10FFFF}]|\p{Noncharacter_Code_Point}/u;
const JSON_FORMS: Readonly<Record<JsonForm, string>> = {
  string: 'a JSON string',
  number: 'a JSON number',
  boolean: 'true or false',
  empty: '[null]',
};

export function isFault(result: Value | ValueFault): result is ValueFault {
  return 'reason' in result;
}

/** RFC 7951, 6. */
export function jsonForm(type: ValueType): JsonForm {
  switch (type.base) {
    case 'int8':
    case 'int16':
    case 'int32':
    case 'uint8':
    case 'uint16':
    case 'uint32':
      return 'number';
    case 'boolean':
    case 'empty':
      return type.base;
    default:
      return 'string';
  }
}

export function isJsonContext({ form }: ValueContext): boolean {
  return form !== 'xml' && form !== 'yang';
}

/** The module name or namespace that a prefix stands for, when it is that of no loaded module. */
export function moduleBehind(prefix: string, context: ValueContext): string | undefined {
  return isJsonContext(context) ? prefix || undefined : context.namespaceOf?.(prefix);
}

/** Reads text as a value of a type (RFC 7950, 9). */
export function parseValue(type: Type, text: string, context: ValueContext): Value | ValueFault {
  if (type.base === 'union') return parseUnion(type, text, context);
  if (type.base === 'leafref') return parseLeafref(type, text, context);
  const { form } = context;
  if (form !== jsonForm(type) && form !== 'key' && isJsonContext(context)) return wrongJsonForm(type, text, context);
  const value = canonicalForm(type, text, context);
  return typeof value === 'string' ? { value, type } : value;
}

function parseLeafref({ link }: LeafrefType, text: string, context: ValueContext): Value | ValueFault {
  if (!link) return { reason: 'has a leafref type without a target' };
  const result = parseValue(link.target.type, text, context);
  // What the target itself refers to is checked at the target.
  return isFault(result) || !result.readings ? result : { value: result.value, type: result.type };
}

function canonicalForm(type: ValueType, text: string, context: ValueContext): string | ValueFault {
  switch (type.base) {
    case 'string':
      return parseString(type, text, context);
    case 'binary':
      return parseBinary(type, text);
    case 'boolean':
      return text === 'true' || text === 'false'
        ? text
        : { reason: 'is neither true nor false', hint: whiteSpaceHint(text) };
    case 'empty':
      return text === '' && context.form !== 'yang' ? text : { reason: 'is not allowed: the type empty has no value' };
    case 'enumeration':
      return checkLabel(type, text) ?? text;
    case 'bits':
      return parseBits(type, text);
    case 'identityref':
      return parseIdentity(type, text, context);
    case 'instance-identifier':
      return attempt('an instance-identifier', () => formatPath(parsePath(text, context, 'instance')));
    default:
      return parseNumber(type, text, context.form);
  }
}

function wrongJsonForm(type: ValueType, text: string, context: ValueContext): ValueFault {
  const given = context.form;
  // Changing the quotes is advice only if that would mend it.
  const isRight = typeof canonicalForm(type, text, context) === 'string';
  const wanted = jsonForm(type);
  const hint =
    wanted === 'string'
      ? 'put it in double quotes'
      : given === 'string' && wanted !== 'empty'
        ? 'drop the quotes'
        : undefined;
  return {
    reason: `must be ${JSON_FORMS[wanted]}, as its type is ${type.base} (RFC 7951, 6)`,
    hint: isRight ? hint : undefined,
  };
}

function whiteSpaceHint(text: string): string | undefined {
  if (text.includes('\u00A0')) return 'it holds a no-break space';
  return text === text.trim() ? undefined : 'white space around a value is part of it';
}

function parseUnion(type: UnionType, text: string, context: ValueContext): Value | ValueFault {
  let readings: Reading[] | undefined;
  for (const member of type.members) {
    const result = parseValue(member, text, context);
    if (isFault(result)) continue;
    if (!readings && !requiresInstance(member)) return result;
    readings = [...(readings ?? []), { value: result.value, type: result.type, member }];
    if (!requiresInstance(member)) break;
  }
  if (readings?.[0]) return { value: readings[0].value, type: readings[0].type, readings };
  const hints = type.members.map((member) => (parseValue(member, text, context) as ValueFault).hint);
  return {
    reason: `is not a valid ${alternatives([...new Set(type.members.map(typeName))])}`,
    hint: hints.find(Boolean),
  };
}

function parseNumber(type: NumberType, text: string, form: ValueContext['form']): string | ValueFault {
  const { fractionDigits, range } = type;
  const isSmall = fractionDigits === 0 && SMALL_INTEGER.test(text);
  const value = isSmall
    ? Number(text)
    : parseScaled(decimalNotation(words(text).join(' '), form, fractionDigits), fractionDigits);
  if (value === undefined)
    return {
      reason: fractionDigits
        ? `is not a decimal number with at most ${fractionDigits} fraction digits`
        : 'is not an integer',
    };
  if (!within(range, value))
    return { reason: `is outside the range ${formatBounds(range, fractionDigits)}`, restriction: range.statement };
  return isSmall ? text : formatScaled(value, fractionDigits);
}

/** A module may write integers in hexadecimal or octal (RFC 7950, 9.2.1), and JSON with an exponent. */
function decimalNotation(text: string, form: ValueContext['form'], fractionDigits: number): string {
  if (form === 'number' && /[eE]/.test(text)) return String(Number(text));
  const [, sign, digits] =
    (form === 'yang' && fractionDigits === 0 && /^([+-]?)0(x[0-9a-fA-F]+|\d+)$/.exec(text)) || [];
  if (digits === undefined) return text;
  return /^\d*[89]/.test(digits) ? '' : `${sign}${BigInt(digits[0] === 'x' ? `0${digits}` : `0o${digits}`)}`;
}

function parseString(type: StringType, text: string, context: ValueContext): string | ValueFault {
  let { length } = text;
  if (!ASCII.test(text)) {
    if (FORBIDDEN_CHARACTER.test(text))
      return { reason: 'holds a control character or another that YANG forbids (RFC 7950, 9.4)' };
    length = text.replace(/[\u{10000}-\u{10FFFF}]/gu, '.').length;
  }
  if (!within(type.length, length)) return wrongLength(type, 'characters');
  for (const { matches, inverted, statement } of type.patterns) {
    if (matches(text) !== inverted) continue;
    const name = statement.parent?.parent?.keyword === 'typedef' ? statement.parent.parent.argument : undefined;
    const rule = `${inverted ? 'matches the forbidden' : 'does not match the'} pattern`;
    return {
      reason: name ? `${rule} of ${name}` : `${rule} ${quote(statement.argument)}`,
      restriction: statement,
      hint: whiteSpaceHint(text),
    };
  }
  const { rule } = type;
  if (rule?.syntax === 'xpath') return attempt('an XPath expression', () => xpathToJson(text, context));
  if (rule?.syntax === 'node-path')
    return attempt('a path to a node', () => formatPath(parsePath(text.trim(), context, 'pattern')));
  return rule?.canonical ? rule.canonical(text) : text;
}

function wrongLength(type: StringType, unit: string): ValueFault {
  const allowed = formatBounds(type.length).replace(/\.\.18446744073709551615$/, ' or more');
  return { reason: `must have a length of ${allowed} ${unit}`, restriction: type.length.statement };
}

function parseBinary(type: StringType, given: string): string | ValueFault {
  // Lines of 64 characters, as in PEM, are accepted as libyang accepts them.
  const text = given[64] === '\n' ? given.replace(/(.{64})\n/g, '$1') : given;
  if (text.length % 4 !== 0 || !BASE64.test(text)) {
    const hint = text.includes('-----')
      ? 'give the base64 of the DER, without the PEM lines'
      : /\s/.test(text)
        ? 'remove the white space'
        : undefined;
    return { reason: 'is not base64', hint };
  }
  if (!within(type.length, Buffer.byteLength(text, 'base64'))) return wrongLength(type, 'bytes');
  return text.endsWith('=') ? text.slice(0, -4) + Buffer.from(text.slice(-4), 'base64').toString('base64') : text;
}

function checkLabel(type: LabelType, name: string): ValueFault | undefined {
  const label = type.labels.get(name);
  if (label) return label.enabled ? undefined : { reason: FEATURE_IS_OFF };
  const names = [...type.labels].filter(([, { enabled }]) => enabled).map(([known]) => known);
  const reason =
    type.base === 'bits' ? `names a bit that is not ${alternatives(names)}` : `is not ${alternatives(names)}`;
  return {
    reason,
    hint:
      whiteSpaceHint(name) ??
      (type.base === 'bits' && name.includes(',') ? 'separate bits with spaces' : didYouMean(name, names)),
  };
}

function parseBits(type: LabelType, text: string): string | ValueFault {
  if (type.labels.get(text)?.enabled) return text;
  const names = words(text);
  for (const name of names) {
    const fault = checkLabel(type, name);
    if (fault) return fault;
  }
  if (new Set(names).size < names.length) return { reason: 'names a bit twice' };
  const position = (name: string): number => type.labels.get(name)?.value ?? 0;
  return names.sort((left, right) => position(left) - position(right)).join(' ');
}

function parseIdentity(type: IdentityrefType, text: string, context: ValueContext): string | ValueFault {
  const [prefix, name] = splitName(text);
  const module = context.resolvePrefix(prefix);
  const identity = module?.identities.get(name);
  const refuse = (reason: string): ValueFault => ({
    reason,
    hint: whiteSpaceHint(text) ?? identityHint(type, name, context),
  });
  if (!module) {
    const fault = refuse(
      isJsonContext(context)
        ? 'has a prefix that is not the name of a module'
        : 'has a prefix that is not bound to the namespace of a module',
    );
    return { ...fault, missingModule: moduleBehind(prefix, context) };
  }
  if (!identity) return refuse(`is not an identity of module ${module.name}`);
  const unmet = type.bases.find((base) => !identity.ancestors.has(base));
  if (unmet) return refuse(`is not derived from ${unmet.qualifiedName}`);
  if (!identity.enabled) return { reason: FEATURE_IS_OFF };
  // RFC 7950, 9.10.2. A module's own default may name an identity of any module that it imports.
  if (!module.implemented && context.form !== 'yang')
    return { reason: `belongs to module ${module.name}, which is not implemented`, missingModule: module.name };
  return identity.qualifiedName;
}

function identityHint(type: IdentityrefType, name: string, context: ValueContext): string | undefined {
  const usable = context.schema.modules
    .flatMap((module) => (module.implemented ? [...module.identities.values()] : []))
    .filter(({ enabled, ancestors }) => enabled && type.bases.every((base) => ancestors.has(base)));
  const meant = usable.find((identity) => identity.name === name);
  if (!meant)
    return didYouMean(
      name,
      usable.map((identity) => identity.name),
    );
  if (isJsonContext(context)) return `write "${meant.qualifiedName}"`;
  return `write ${meant.module.prefix}:${name}, with xmlns:${meant.module.prefix}="${meant.module.namespace}"`;
}

function attempt(what: string, parse: () => string): string | ValueFault {
  try {
    return parse();
  } catch (error) {
    if (error instanceof PathError && error.missingModule)
      return { reason: 'leads into a module that is not loaded', missingModule: error.missingModule };
    if (error instanceof PathError || error instanceof XPathError)
      return { reason: `is not ${what}: ${error.message}` };
    throw error;
  }
}
