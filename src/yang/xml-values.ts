import { type InstancePath, jsonContext, parsePath, writePath } from './instance-path.js';
import type { Module } from './module.js';
import type { Schema } from './schema.js';
import { splitName } from './statement.js';
import type { ValueType } from './types.js';
import type { Value } from './values.js';
import { xpathToXml } from './xpath/prefixes.js';

export function hasPrefixes(type: ValueType): boolean {
  return type.base === 'identityref' || type.base === 'instance-identifier' || type.rule?.syntax !== undefined;
}

/** The XML form of a value. The modules whose `xmlPrefix` it needs are added to `used`. */
export function valueToXml({ value, type }: Value, schema: Schema, used: Set<Module>): string {
  if (!hasPrefixes(type)) return value;
  if (type.rule?.syntax === 'xpath') return xpathToXml(value, schema, used);
  if (type.base !== 'identityref') return pathToXml(parsePath(value, jsonContext(schema), 'pattern'), schema, used);
  const [moduleName, name] = splitName(value);
  const module = schema.module(moduleName);
  return module ? qualify(module, name, used) : value;
}

export function pathToXml(path: InstancePath, schema: Schema, used: Set<Module>): string {
  return writePath(
    path,
    ({ module, name }) => qualify(module, name, used),
    (key) => valueToXml(key, schema, used),
  );
}

function qualify(module: Module, name: string, used: Set<Module>): string {
  used.add(module);
  return `${module.xmlPrefix}:${name}`;
}
