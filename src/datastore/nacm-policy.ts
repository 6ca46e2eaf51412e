import { encodeJson } from '../data/json-encode.js';
import type { Interior } from '../data/tree.js';
import { type InstancePath, jsonContext, parsePath } from '../yang/instance-path.js';
import { type InteriorSchema, isTerm, type Schema, type SchemaNode } from '../yang/schema.js';
import { isForData, memberOf, RIGHTS, type Right, type Rule, RuleIndex } from './nacm-rules.js';
import type { User } from './user.js';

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

const DENY_ALL = 'ietf-netconf-acm:default-deny-all';
const DENY_WRITE = 'ietf-netconf-acm:default-deny-write';
/** RFC 8341, 3.4.4, step 11. */
const DENIED_BY_DEFAULT: ReadonlySet<string> = new Set(['ietf-netconf:kill-session', 'ietf-netconf:delete-config']);

/** Each keeps a copy of what it lets its users read. */
const MAX_KEPT_POLICIES = 8;

/** One configuration of NACM. Users to whom the same rules apply share a policy. */
export class Policies {
  readonly #config: NacmConfig;
  readonly #groupsByUser = new Map<string, string[]>();
  readonly #listsByGroup = new Map<string, number[]>();
  readonly #compiled = new Map<number, readonly Rule[]>();
  readonly #namesUser = new Set<number>();
  readonly #keys = new WeakMap<User, { readonly key: string; readonly lists: readonly number[] }>();
  /** The least recently used first. */
  readonly #kept = new Map<string, Policy>();
  #latest: { readonly key: string; readonly policy: Policy } | undefined;

  constructor(
    private readonly schema: Schema,
    readonly nacm: Interior | undefined,
  ) {
    this.#config = nacm ? encodeJson(schema, nacm) : {};
    for (const { name, 'user-name': users = [] } of this.#config.groups?.group ?? [])
      for (const user of users) memberOf(this.#groupsByUser, user, () => []).push(name);
    this.#config['rule-list']?.forEach(({ group = [], rule = [] }, list) => {
      for (const name of group) memberOf(this.#listsByGroup, name, () => []).push(list);
      if (rule.some(({ path }) => path?.includes('$USER'))) this.#namesUser.add(list);
    });
  }

  of(user: User): Policy {
    const { key, lists } = this.#keys.get(user) ?? this.#identify(user);
    if (key === this.#latest?.key) return this.#latest.policy;
    const policy =
      this.#kept.get(key) ??
      new Policy(
        this.#config,
        lists.flatMap((list) => this.#rulesOf(list)),
        user.name,
        key === 'exempt',
      );
    this.#latest = { key, policy };
    this.#kept.delete(key);
    this.#kept.set(key, policy);
    const [oldest = ''] = this.#kept.keys();
    if (this.#kept.size > MAX_KEPT_POLICIES) this.#kept.delete(oldest);
    return policy;
  }

  #identify(user: User): { key: string; lists: readonly number[] } {
    const isExempt = user.recovery === true || this.#config['enable-nacm'] === false;
    const external = this.#config['enable-external-groups'] === false ? [] : (user.externalGroups ?? []);
    const groups = isExempt ? [] : [...(this.#groupsByUser.get(user.name) ?? []), ...external];
    // A user in no group is subject to no rule, not even one for the group "*".
    const found = groups.length === 0 ? [] : [...groups, '*'].flatMap((group) => this.#listsByGroup.get(group) ?? []);
    const lists = [...new Set(found)].sort((one, other) => one - other);
    const key = isExempt ? 'exempt' : `${lists} ${lists.some((list) => this.#namesUser.has(list)) ? user.name : ''}`;
    this.#keys.set(user, { key, lists });
    return { key, lists };
  }

  #rulesOf(list: number): readonly Rule[] {
    const written = this.#config['rule-list']?.[list]?.rule ?? [];
    return memberOf(this.#compiled, list, () => written.map((rule) => compileRule(this.schema, rule)));
  }
}

/** The decisions of RFC 8341, 3.4, under one user's rules. */
export class Policy {
  /** What is readable of each subtree. A node stands at one path only, so the answer keeps. */
  readonly readable = new WeakMap<Interior, Interior>();
  /** False if no rule and no default lets the user create, update or delete anything. */
  readonly writesAnything: boolean;
  readonly #config: NacmConfig;
  readonly #index: RuleIndex;
  readonly #messages = new Map<InteriorSchema, boolean>();
  readonly #everywhere: readonly Right[];

  constructor(
    config: NacmConfig,
    rules: readonly Rule[],
    userName: string,
    private readonly isExempt: boolean,
  ) {
    const decides = (rule: Rule): boolean => isForData(rule) && (!rule.permits || coversAll(rule));
    this.#config = config;
    this.#index = new RuleIndex(rules, userName);
    const grantsAnywhere = (right: Right): boolean =>
      rules.find((rule) => rule.rights.includes(right) && isForData(rule) && (rule.permits || coversAll(rule)))
        ?.permits ?? config['write-default'] === 'permit';
    this.writesAnything = isExempt || (['create', 'update', 'delete'] as const).some(grantsAnywhere);
    this.#everywhere = RIGHTS.filter(
      (right) => isExempt || rules.find((rule) => rule.rights.includes(right) && decides(rule))?.permits,
    );
  }

  /** Whether the right holds on every data node, so that no tree need be walked. */
  permitsEverywhere(right: Right): boolean {
    return this.#everywhere.includes(right);
  }

  /** RFC 8341, 3.4.5, for the last node of the path: a data node, an action, or a notification within data. */
  permits(right: Right, path: InstancePath): boolean {
    const node = path.at(-1)?.schema;
    if (this.isExempt || !node) return true;
    return this.#index.forData(right, node.module.name, path)?.permits ?? this.#byDefault(right, node);
  }

  /** RFC 8341, 3.4.4 and 3.4.6, for the input of an rpc or for a top-level notification. */
  permitsMessage(message: InteriorSchema): boolean {
    if (this.isExempt) return true;
    return memberOf(this.#messages, message, () => {
      const right = message.kind === 'notification' ? 'read' : 'exec';
      const rule = this.#index.forMessage(right, message.module.name, message.name);
      return rule?.permits ?? (!DENIED_BY_DEFAULT.has(message.member) && this.#byDefault(right, message));
    });
  }

  #byDefault(right: Right, node: SchemaNode): boolean {
    // A leaf that is secret by its type, as a password hash is, counts as marked.
    if (isMarked(node, DENY_ALL) || (isTerm(node) && node.secret)) return false;
    if (right === 'read' || right === 'exec') return this.#config[`${right}-default`] !== 'deny';
    return !isMarked(node, DENY_WRITE) && this.#config['write-default'] === 'permit';
  }
}

const coversAll = ({ module, path }: Rule): boolean => module === '*' && !path?.length;

function compileRule(schema: Schema, rule: RuleConfig): Rule {
  const { 'access-operations': rights = '*', path } = rule;
  return {
    module: rule['module-name'] ?? '*',
    rpc: rule['rpc-name'],
    notification: rule['notification-name'],
    path: path === undefined ? undefined : parsePath(path, jsonContext(schema), 'pattern'),
    rights: RIGHTS.filter((right) => rights === '*' || rights.split(' ').includes(right)),
    permits: rule.action === 'permit',
  };
}

/** A mark holds for all below it, also when it is on a choice or a case. */
function isMarked(node: SchemaNode | undefined, mark: string): boolean {
  return node !== undefined && (node.extensions.has(mark) || isMarked(node.parent, mark));
}
