import { quote } from '../../text/wording.js';
import type { Module } from '../module.js';
import type { Schema } from '../schema.js';
import { splitName } from '../statement.js';
import type { ValueContext } from '../values.js';
import { tokenize, XPathError } from './lex.js';
import { type PrefixResolver, parseXPath } from './parse.js';

type Rename = (name: string, module: Module | undefined, inherited: Module | undefined) => string;

/** An expression held as data, with module names for prefixes and only where the module changes (RFC 7951, 6.11). */
export function xpathToJson(text: string, context: ValueContext): string {
  // In XML too a module's name is a prefix, unless it is declared as another (RFC 8639 and 8641, the XPath filters).
  const resolvePrefix: PrefixResolver = (prefix) =>
    context.form === 'xml' && !context.namespaceOf?.(prefix)
      ? context.schema.module(prefix)
      : context.resolvePrefix(prefix);
  parseXPath(text, resolvePrefix);
  return rewrite(text, resolvePrefix, (name, module, inherited) =>
    module && (module !== inherited || name === '*') ? `${module.name}:${name}` : name,
  );
}

export function xpathToXml(text: string, schema: Schema, used: Set<Module>): string {
  return rewrite(
    text,
    (prefix) => schema.module(prefix),
    (name, module) => {
      if (module) used.add(module);
      return module ? `${module.xmlPrefix}:${name}` : name;
    },
  );
}

/** Renames each node name, and each string that is a qualified name, as it may be an identity. */
function rewrite(text: string, resolvePrefix: PrefixResolver, rename: Rename): string {
  const enclosing: (Module | undefined)[] = [];
  let inherited: Module | undefined;
  let result = '';
  let copied = 0;
  for (const { kind, text: token, at, end } of tokenize(text)) {
    const [prefix, name] = splitName(token);
    const module = prefix ? resolvePrefix(prefix) : inherited;
    if (kind === 'name' && token !== '*') {
      if (prefix && !module) throw new XPathError(`the prefix ${quote(prefix)} stands for no module`);
      result += text.slice(copied, at) + rename(name, module, inherited);
      [copied, inherited] = [end, module];
    } else if (kind === 'literal' && prefix && module?.identities.has(name)) {
      result += text.slice(copied, at + 1) + rename(name, module, undefined);
      copied = end - 1;
    } else if (kind === 'symbol' && (token === '[' || token === '(')) enclosing.push(inherited);
    else if (kind === 'symbol' && (token === ']' || token === ')')) inherited = enclosing.pop();
    else if ((kind === 'operator' && token[0] !== '/') || (kind === 'symbol' && token === ','))
      inherited = enclosing.at(-1);
  }
  return result + text.slice(copied);
}
