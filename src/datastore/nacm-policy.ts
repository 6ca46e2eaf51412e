import { encodeJson } from '../data/json-encode.js';
import type { Interior } from '../data/tree.js';
import { type InstancePath, jsonContext, keyLeaves, type PathStep, parsePath } from '../yang/instance-path.js';
import { type InteriorSchema, isTerm, type Schema, type SchemaNode } from '../yang/schema.js';
import type { User } from './user.js';

export type Right = 'create' | 'read' | 'update' | 'delete' | 'exec';
type Action = 'permit' | 'deny';

interface RuleConfig {
  readonly 'module-name'?: string;
  readonly 'rpc-name'?: string;
  readonly 'notification-name'?: string;
  readonly path?: string;
  readonly 'access-operations'?: string;
  readonly action: Action;
}

interface NacmConfig {
  readonly 'enable-nacm'?: boolean;
  readonly 'read-default'?: Action;
  readonly 'write-default'?: Action;
  readonly 'exec-default'?: Action;
  readonly 'enable-external-groups'?: boolean;
  readonly groups?: { readonly group?: readonly { readonly name: string; readonly 'user-name'?: readonly string[] }[] };
  readonly 'rule-list'?: readonly { readonly group?: readonly string[]; readonly rule?: readonly RuleConfig[] }[];
}

interface Rule {
  readonly module: string;
  readonly rpc: string | undefined;
  readonly notification: string | undefined;
  readonly path: InstancePath | undefined;
  /** Absent for all of them. */
  readonly rights: readonly string[] | undefined;
  readonly permits: boolean;
}

const DENY_ALL = 'ietf-netconf-acm:default-deny-all';
const DENY_WRITE = 'ietf-netconf-acm:default-deny-write';
/** RFC 8341, 3.4.4, step 11. */
const DENIED_BY_DEFAULT: ReadonlySet<string> = new Set(['ietf-netconf:kill-session', 'ietf-netconf:delete-config']);

/** The decisions of RFC 8341, 3.4, for one user under one configuration of NACM. */
export class Policy {
  readonly #config: NacmConfig;
  readonly #rules: readonly Rule[];
  readonly #isExempt: boolean;

  constructor(
    schema: Schema,
    nacm: Interior | undefined,
    private readonly user: User,
  ) {
    const config: NacmConfig = nacm ? encodeJson(schema, nacm) : {};
    const groups = (config.groups?.group ?? [])
      .filter((group) => group['user-name']?.includes(user.name))
      .map(({ name }) => name);
    if (config['enable-external-groups'] !== false) groups.push(...(user.externalGroups ?? []));
    // A user in no group is subject to no rule, not even one for the group "*".
    const lists =
      groups.length === 0
        ? []
        : (config['rule-list'] ?? []).filter(({ group }) =>
            group?.some((name) => name === '*' || groups.includes(name)),
          );
    this.#config = config;
    this.#rules = lists.flatMap(({ rule = [] }) => rule.map((written) => compileRule(schema, written)));
    this.#isExempt = user.recovery === true || config['enable-nacm'] === false;
  }

  /** Whether the right holds on every data node, so that no tree need be walked. */
  permitsEverywhere(right: Right): boolean {
    if (this.#isExempt) return true;
    const decisive = this.#rules.find(
      (rule) =>
        grants(rule, right) && isForData(rule) && (!rule.permits || (rule.module === '*' && !rule.path?.length)),
    );
    return decisive?.permits ?? false;
  }

  /** RFC 8341, 3.4.5, for the last node of the path: a data node, an action, or a notification within data. */
  permits(right: Right, path: InstancePath): boolean {
    const node = path.at(-1)?.schema;
    if (this.#isExempt || !node) return true;
    const rule = this.#rules.find(
      (rule) =>
        grants(rule, right) &&
        isForData(rule) &&
        matches(rule.module, node.module.name) &&
        this.#covers(rule.path ?? [], path),
    );
    return rule?.permits ?? this.#byDefault(right, node);
  }

  /** RFC 8341, 3.4.4 and 3.4.6, for the input of an rpc or for a top-level notification. */
  permitsMessage(message: InteriorSchema): boolean {
    if (this.#isExempt) return true;
    const [right, own, other] =
      message.kind === 'notification'
        ? (['read', 'notification', 'rpc'] as const)
        : (['exec', 'rpc', 'notification'] as const);
    const rule = this.#rules.find(
      (rule) =>
        grants(rule, right) &&
        matches(rule.module, message.module.name) &&
        !rule.path &&
        rule[other] === undefined &&
        matches(rule[own] ?? '*', message.name),
    );
    return rule?.permits ?? (!DENIED_BY_DEFAULT.has(message.member) && this.#byDefault(right, message));
  }

  #byDefault(right: Right, node: SchemaNode): boolean {
    // A leaf that is secret by its type, as a password hash is, counts as marked.
    if (isMarked(node, DENY_ALL) || (isTerm(node) && node.secret)) return false;
    if (right === 'read' || right === 'exec') return this.#config[`${right}-default`] !== 'deny';
    return !isMarked(node, DENY_WRITE) && this.#config['write-default'] === 'permit';
  }

  /** A rule's path covers the node that it names and all below. */
  #covers(pattern: InstancePath, path: InstancePath): boolean {
    return pattern.every((wanted, depth) => {
      const step: PathStep | undefined = path[depth];
      if (step?.schema !== wanted.schema || (wanted.position && wanted.position !== step.position)) return false;
      return keyLeaves(wanted.schema).every((key, index) => {
        const value = wanted.userKeys?.includes(key) ? this.user.name : wanted.keys?.[index]?.value;
        return value === undefined || value === step.keys?.[index]?.value;
      });
    });
  }
}

function compileRule(schema: Schema, rule: RuleConfig): Rule {
  const { 'access-operations': rights = '*', path } = rule;
  return {
    module: rule['module-name'] ?? '*',
    rpc: rule['rpc-name'],
    notification: rule['notification-name'],
    path: path === undefined ? undefined : parsePath(path, jsonContext(schema), 'pattern'),
    rights: rights === '*' ? undefined : rights.split(' '),
    permits: rule.action === 'permit',
  };
}

function grants(rule: Rule, right: Right): boolean {
  return rule.rights?.includes(right) ?? true;
}

function isForData(rule: Rule): boolean {
  return rule.rpc === undefined && rule.notification === undefined;
}

function matches(pattern: string, name: string): boolean {
  return pattern === '*' || pattern === name;
}

/** A mark holds for all below it, also when it is on a choice or a case. */
function isMarked(node: SchemaNode | undefined, mark: string): boolean {
  return node !== undefined && (node.extensions.has(mark) || isMarked(node.parent, mark));
}
