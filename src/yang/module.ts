import { Source } from '../text/source.js';
import { didYouMean } from '../text/wording.js';
import { fail } from './errors.js';
import type { Identity } from './identities.js';
import { parseStatements } from './parse.js';
import { all, argumentOf, required, type Statement, splitName } from './statement.js';

/** One file: a module or a submodule. */
export class Unit {
  readonly source: Source;
  readonly root: Statement;
  readonly name: string;
  /** The newest revision, or the empty string. */
  readonly revision: string;
  readonly version: '1' | '1.1';
  /** Its own prefix, also under the empty string, and those of its imports. */
  readonly prefixes = new Map<string, Module>();

  constructor(file: string, text: string) {
    this.source = new Source(file, text.replace(/\r\n?/g, '\n'));
    this.root = parseStatements(this);
    this.name = this.root.argument;
    this.revision =
      all(this.root.children, 'revision')
        .map(({ argument }) => argument)
        .sort()
        .at(-1) ?? '';
    this.version = argumentOf(this.root.children, 'yang-version') === '1.1' ? '1.1' : '1';
  }

  get module(): Module {
    return moduleOf(this.root, '');
  }
}

const DEFINITION_KINDS = ['typedef', 'grouping', 'identity', 'feature', 'extension'] as const;
export type DefinitionKind = (typeof DEFINITION_KINDS)[number];

const COMMON_TYPES = 'string boolean enumeration identityref leafref decimal64 binary uint8 uint16 uint32 uint64'.split(
  ' ',
);

/** A module with its submodules. */
export class Module {
  readonly name: string;
  readonly revision: string;
  readonly namespace: string;
  readonly prefix: string;
  /** The main unit first. */
  readonly units: Unit[] = [];
  /** The revision that stands for this module's name in the schema. Others only lend typedefs and groupings. */
  current: Module = this;
  /** False for a module that is only imported (RFC 7950, 5.6.5). */
  implemented = false;
  /** Like `prefix`, but unique in the schema. */
  xmlPrefix: string;
  /** The features that are on. */
  readonly features = new Set<string>();
  readonly identities = new Map<string, Identity>();
  readonly deviatedBy = new Set<Module>();
  readonly #definitions = new Map(DEFINITION_KINDS.map((kind) => [kind as string, new Map<string, Statement>()]));

  constructor(readonly main: Unit) {
    this.name = main.name;
    this.revision = main.revision;
    this.namespace = required(main.root, 'namespace').argument;
    this.prefix = required(main.root, 'prefix').argument;
    this.xmlPrefix = this.prefix;
    this.add(main, this.prefix);
  }

  add(unit: Unit, ownPrefix: string): void {
    this.units.push(unit);
    unit.prefixes.set('', this).set(ownPrefix, this);
    for (const statement of unit.root.children) {
      const { keyword, argument } = statement;
      const byName = this.#definitions.get(keyword);
      if (byName?.has(argument)) fail(statement, `${keyword} "${argument}" is defined twice`);
      byName?.set(argument, statement);
    }
  }

  definition(kind: DefinitionKind, name: string): Statement | undefined {
    return this.#definitions.get(kind)?.get(name);
  }

  /** The top-level statements of the module and its submodules. */
  statements(keyword?: string): Statement[] {
    return this.units.flatMap(({ root }) => (keyword ? all(root.children, keyword) : root.children));
  }
}

/** The module that a prefix means where `statement` stands. */
export function moduleOf(statement: Statement, prefix: string): Module {
  return (
    statement.unit.prefixes.get(prefix) ??
    fail(statement, `the prefix "${prefix}" is neither this module's nor imported`)
  );
}

/** Finds what `statement` refers to, by the scoping rules of RFC 7950, 5.5. */
export function resolveDefinition(
  statement: Statement,
  kind: DefinitionKind,
  reference = statement.argument,
): Statement {
  const colon = reference.indexOf(':');
  const name = colon > 0 ? reference.slice(colon + 1) : reference;
  const module = moduleOf(statement, colon > 0 ? reference.slice(0, colon) : '');
  if (module === statement.unit.module && (kind === 'typedef' || kind === 'grouping')) {
    for (let scope = statement.parent; scope?.parent; scope = scope.parent) {
      for (const child of scope.children) if (child.keyword === kind && child.argument === name) return child;
    }
  }
  const found = module.definition(kind, name);
  if (found) return found;
  const hint = didYouMean(name, [
    ...module.statements(kind).map(({ argument }) => argument),
    ...(kind === 'typedef' ? COMMON_TYPES : []),
  ]);
  return fail(statement, `module ${module.name} has no ${kind} "${name}"${hint ? `; ${hint}` : ''}`);
}

/** `module:name` of the extension that a statement uses. */
export function extensionName(statement: Statement): string {
  const [prefix, name] = splitName(statement.keyword);
  return `${moduleOf(statement, prefix).name}:${name}`;
}

/** Whether a module name or a namespace, as someone wrote it, was probably meant for this module. */
export function isSlipFor(written: string, { name, namespace, prefix }: Module): boolean {
  const isShortened = name.includes(written) || namespace.startsWith(written);
  return (
    written === prefix ||
    isShortened ||
    written.endsWith(`:${name}`) ||
    didYouMean(written, [name, namespace]) !== undefined
  );
}
