import { damageIn } from '../../text/damage.js';
import { didYouMean, quote } from '../../text/wording.js';
import type { Faults } from '../errors.js';
import type { Unit } from '../module.js';
import { all, isExtension, type Statement } from '../statement.js';
import { ARGUMENTS, DATA_KEYWORDS, DEVIATES, SECTIONS, STATEMENTS } from './grammar-rules.js';

interface Cardinality {
  readonly required: boolean;
  readonly repeats: boolean;
  readonly since11: boolean;
}

interface Rule {
  readonly allowed: ReadonlyMap<string, Cardinality>;
  readonly needed: readonly string[];
}

const FORBIDDEN_CHARACTER = /[^\t\n\x20-\uD7FF\uE000-\u{10FFFF}]|\p{Noncharacter_Code_Point}/u;
const NEEDS_DATA: ReadonlySet<string> = new Set(['list', 'input', 'output', 'augment']);
const REPEATS_SINCE_11: ReadonlySet<string> = new Set(['base', 'default']);
const cardinalities = new Map<string, Rule>();
const expressions = new Map<string, RegExp>();

/** Checks a file against the grammar of RFC 7950, section 14, which needs no other file. */
export function checkGrammar({ root, source }: Unit, faults: Faults): void {
  const at = /[^\t\n -~]/.test(source.text) ? source.text.search(FORBIDDEN_CHARACTER) : -1;
  if (at >= 0) faults.add({ ...root, at }, 'YANG does not allow this character (RFC 7950, 6)');
  checkStatement(root, faults);
  checkSections(root, faults);
}

function checkStatement(statement: Statement, faults: Faults): void {
  const { keyword, argument, hasArgument, children } = statement;
  const [kind, substatements = ''] = STATEMENTS[keyword] ?? [];
  if (hasArgument !== (kind !== undefined))
    faults.add(statement, `"${keyword}" ${kind ? 'needs an' : 'takes no'} argument`);
  else if (kind && !fits(kind, argument))
    faults.add(
      statement,
      `the argument of "${keyword}" must be ${ARGUMENTS[kind][1]}, not ${quote(argument)}${damageOf(argument)}`,
    );
  else if (kind === 'text' && faults.wantsWarnings && /^[\u2018\u201C]\S*[\u2019\u201D]$/.test(argument))
    faults.warn(statement, `the curly quotes are part of this "${keyword}"; write straight ones`);
  else if (kind === 'name' && statement.unit.version === '1' && /^xml/i.test(argument))
    faults.add(statement, 'an identifier that starts with "xml" needs yang-version 1.1');
  if (children.length === 0 && substatements === '') return;
  checkSubstatements(statement, keyword === 'deviate' ? (DEVIATES.get(argument) ?? '') : substatements, faults);
  if (NEEDS_DATA.has(keyword) && !children.some((child) => DATA_KEYWORDS.has(child.keyword) || isExtension(child)))
    faults.add(statement, `"${keyword}" must define at least one node`);
  const deviates = keyword === 'deviation' ? all(children, 'deviate') : [];
  if (deviates.length > 1 && deviates.some((deviate) => deviate.argument === 'not-supported'))
    faults.add(statement, '"deviate not-supported" cannot stand beside another "deviate"');
}

/** Whatever an extension means, the statements in it must be YANG's or other extensions (RFC 7950, 7.19). */
export function checkForeignContent({ children }: Statement, faults: Faults): void {
  for (const child of children) {
    const kind = Object.hasOwn(STATEMENTS, child.keyword) && STATEMENTS[child.keyword]?.[0];
    if (kind && !(child.hasArgument && fits(kind, child.argument)))
      faults.warn(child, `the argument of "${child.keyword}" must be ${ARGUMENTS[kind][1]} (RFC 7950, 7.19)`);
    if (!isExtension(child) && !Object.hasOwn(STATEMENTS, child.keyword))
      faults.warn(child, `${quote(child.keyword)} is not a YANG statement (RFC 7950, 7.19)`);
    checkForeignContent(child, faults);
  }
}

export function checkSubstatements(owner: Statement, rule: string, faults: Faults): void {
  const { allowed, needed } = parseRule(rule);
  const place = owner.keyword === 'deviate' ? `deviate ${owner.argument}` : owner.keyword;
  const isOld = owner.unit.version === '1';
  const seen: string[] = [];
  for (const child of owner.children) {
    const { keyword } = child;
    if (isExtension(child)) continue;
    const cardinality = allowed.get(keyword);
    if (!cardinality) {
      const hint = didYouMean(keyword, allowed.keys());
      if (Object.hasOwn(STATEMENTS, keyword)) faults.add(child, `"${keyword}" cannot stand in ${quote(place)}`);
      else faults.add(child, `${quote(keyword)} is not a YANG statement${hint ? `; ${hint}` : ''}`);
      continue;
    }
    if (cardinality.since11 && isOld) faults.add(child, `"${keyword}" in "${place}" needs yang-version 1.1`);
    else if (seen.includes(keyword) && !cardinality.repeats)
      faults.add(child, `"${place}" may have only one "${keyword}"`);
    else if (seen.includes(keyword) && isOld && REPEATS_SINCE_11.has(keyword))
      faults.add(child, `a second "${keyword}" needs yang-version 1.1`);
    if (!seen.includes(keyword)) seen.push(keyword);
    checkStatement(child, faults);
  }
  for (const keyword of needed) {
    if (!seen.includes(keyword))
      faults.add(owner, `${owner.keyword} ${quote(owner.argument)} needs a "${keyword}" statement`);
  }
}

function damageOf(argument: string): string {
  const damage = damageIn(argument, 0, argument.length);
  return damage ? `; ${damage.cause}` : '';
}

function parseRule(rule: string): Rule {
  const known = cardinalities.get(rule);
  if (known) return known;
  const allowed = new Map(
    Array.from(rule.matchAll(/([a-z-]+)([?*+]?)(\^?)/g), ([, keyword = '', mark, caret]) => [
      keyword,
      { required: mark === '' || mark === '+', repeats: mark === '*' || mark === '+', since11: caret === '^' },
    ]),
  );
  const parsed = { allowed, needed: [...allowed.keys()].filter((keyword) => allowed.get(keyword)?.required) };
  cardinalities.set(rule, parsed);
  return parsed;
}

function fits(kind: keyof typeof ARGUMENTS, argument: string): boolean {
  if (kind === 'text') return true;
  const expression = expressions.get(kind) ?? new RegExp(`^(?:${ARGUMENTS[kind][0]})$`);
  expressions.set(kind, expression);
  return expression.test(argument) && (kind !== 'date' || new Date(argument).toJSON()?.startsWith(argument) === true);
}

function checkSections(root: Statement, faults: Faults): void {
  const sectionOf = ({ keyword }: Statement): number => {
    const index = SECTIONS.findIndex((section) => section.includes(keyword));
    return index < 0 ? SECTIONS.length : index;
  };
  let latest: Statement | undefined;
  for (const child of root.children.filter(({ keyword }) => Object.hasOwn(STATEMENTS, keyword))) {
    if (!latest || sectionOf(child) > sectionOf(latest)) latest = child;
    else if (sectionOf(child) < sectionOf(latest))
      faults.add(child, `"${child.keyword}" must come before "${latest.keyword}" (RFC 7950, 7.1)`);
  }
}
