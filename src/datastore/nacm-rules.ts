import { type InstancePath, keyLeaves, type PathStep } from '../yang/instance-path.js';
import type { DataSchema } from '../yang/schema.js';

export const RIGHTS = ['create', 'read', 'update', 'delete', 'exec'] as const;
export type Right = (typeof RIGHTS)[number];

export interface Rule {
  readonly module: string;
  readonly rpc: string | undefined;
  readonly notification: string | undefined;
  readonly path: InstancePath | undefined;
  readonly rights: readonly Right[];
  readonly permits: boolean;
}

/** One node on the way down the rules' paths. */
interface Branch {
  /** By module, the position of the first rule that ends here, for each right. */
  readonly first: Map<string, Partial<Record<Right, number>>>;
  /** By child, then by which of its keys the rules give, then by the values of those. */
  readonly below: Map<DataSchema, Map<string, Map<string, Branch>>>;
}

const newBranch = (): Branch => ({ first: new Map(), below: new Map() });

/** Finds the first of a user's rules that matches, at a cost that follows the depth of the path and not their number. */
export class RuleIndex {
  readonly #data = newBranch();
  readonly #messages = new Map<string, number>();

  constructor(
    private readonly rules: readonly Rule[],
    userName: string,
  ) {
    rules.forEach((rule, position) => {
      if (isForData(rule)) this.#addForData(rule, position, userName);
      for (const key of rule.path ? [] : messageKeys(rule))
        if (!this.#messages.has(key)) this.#messages.set(key, position);
    });
  }

  /** A rule's path covers the node that it names and all below. */
  forData(right: Right, module: string, path: InstancePath): Rule | undefined {
    const search = ({ first, below }: Branch, depth: number): number => {
      let position = Math.min(first.get('*')?.[right] ?? Infinity, first.get(module)?.[right] ?? Infinity);
      const step = path[depth];
      for (const [given, byValues] of (step && below.get(step.schema)) ?? []) {
        const next = step && byValues.get(chosen(selectorsOf(step), given));
        if (next) position = Math.min(position, search(next, depth + 1));
      }
      return position;
    };
    return this.rules[search(this.#data, 0)];
  }

  /** `exec` is for an rpc, and `read` for a top-level notification. */
  forMessage(right: 'exec' | 'read', module: string, name: string): Rule | undefined {
    const keys = [module, '*'].flatMap((owner) => [name, '*'].map((own) => `${right} ${owner}\0${own}`));
    return this.rules[Math.min(...keys.map((key) => this.#messages.get(key) ?? Infinity))];
  }

  #addForData({ module, path = [], rights }: Rule, position: number, userName: string): void {
    let branch = this.#data;
    for (const step of path) {
      const selectors = selectorsOf(step, userName);
      const given = selectors.map((value) => Number(value !== undefined)).join('');
      const byGiven = memberOf(branch.below, step.schema, () => new Map<string, Map<string, Branch>>());
      branch = memberOf(
        memberOf(byGiven, given, () => new Map<string, Branch>()),
        chosen(selectors, given),
        newBranch,
      );
    }
    const first = memberOf(branch.first, module, (): Partial<Record<Right, number>> => ({}));
    for (const right of rights) first[right] ??= position;
  }
}

export function isForData({ rpc, notification }: Rule): boolean {
  return rpc === undefined && notification === undefined;
}

function messageKeys({ module, rpc, notification, rights }: Rule): string[] {
  return [
    ...(rights.includes('exec') && notification === undefined ? [`exec ${module}\0${rpc ?? '*'}`] : []),
    ...(rights.includes('read') && rpc === undefined ? [`read ${module}\0${notification ?? '*'}`] : []),
  ];
}

/** What picks out an entry: its position, and each of its keys. */
function selectorsOf({ schema, keys, position, userKeys }: PathStep, userName?: string): (string | undefined)[] {
  const values = keyLeaves(schema).map((key, index) => (userKeys?.includes(key) ? userName : keys?.[index]?.value));
  return [position?.toString(), ...values];
}

/** No value holds a control character, so a missing one matches none. */
function chosen(selectors: readonly (string | undefined)[], given: string): string {
  return selectors.map((value, index) => (given[index] === '1' ? (value ?? '\x01') : '')).join('\0');
}

export function memberOf<Key, Value>(map: Map<Key, Value>, key: Key, create: () => Value): Value {
  if (!map.has(key)) map.set(key, create());
  return map.get(key) as Value;
}
