// Reads a service's PAM rules, as pam.conf(5) lays them out.
import { readTextOrEmpty } from '../../host/local-accounts.js';
import { pamWords } from '../../text/pam-words.js';

const MAX_INCLUDE_DEPTH = 16;

export interface PamRule {
  readonly type: string;
  /** Without its directory. */
  readonly module: string;
  readonly args: readonly string[];
}

/** The service `other` gives the rules of each type that a service has none of. */
export function effectiveRules(root: string, service: string): PamRule[] {
  const own = pamRules(root, service);
  return [...own, ...pamRules(root, 'other').filter(({ type }) => !own.some((rule) => rule.type === type))];
}

/** In the order in which they run, with those of included files in their places. */
export function pamRules(root: string, service: string, depth = 0): PamRule[] {
  if (depth > MAX_INCLUDE_DEPTH) throw new Error(`${root}/etc/pam.d/${service} includes itself`);
  const text = readTextOrEmpty(service.startsWith('/') ? root + service : `${root}/etc/pam.d/${service}`);
  // A NUL ends a line for PAM, and no path can hold one.
  const lines = text
    .replace(/[#\0].*/g, '')
    .replaceAll('\\\n', ' ')
    .split('\n');
  return lines.flatMap((line): PamRule[] => {
    const [first = '', control = '', path = '', ...args] = pamWords(line);
    const type = first.replace(/^-/, '').toLowerCase();
    if (type === '@include' && control) return pamRules(root, control, depth + 1);
    if (!path) return [];
    if (/^(include|substack)$/i.test(control))
      return pamRules(root, path, depth + 1).filter((rule) => rule.type === type);
    return [{ type, module: path.replace(/.*\//, ''), args }];
  });
}
