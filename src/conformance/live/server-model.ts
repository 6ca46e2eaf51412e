// What a server says that it implements, so that it is not blamed for cases outside that.
import { mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { compileModel } from '../../model/standard.js';
import type { NetconfClient } from '../../netconf/client/client.js';
import type { XmlElement } from '../../xml/parse.js';
import { SchemaError } from '../../yang/errors.js';
import type { Schema } from '../../yang/schema.js';
import type { ModelChoice } from '../check/model.js';
import { request, textsOf } from './exchange.js';

interface Declared {
  readonly name: string;
  readonly features: readonly string[];
  readonly deviations: readonly string[];
  readonly isImplemented: boolean;
}

export interface ServerModel {
  /** The suite's modules, with the server's features and deviations. */
  readonly schema: Schema;
  readonly notes: readonly string[];
}

const LIBRARY = 'urn:ietf:params:xml:ns:yang:ietf-yang-library';
const MONITORING = 'urn:ietf:params:xml:ns:yang:ietf-netconf-monitoring';
const MODULE_NAME = /^[A-Za-z_][\w.-]*$/;
const MOST_FETCHED = 64;

export async function serverModel(client: NetconfClient, schema: Schema, choice: ModelChoice): Promise<ServerModel> {
  const library = await fromLibrary(client);
  // Modules in YANG 1.1 are not in the hello (RFC 7950, 5.6.4), so without a library nothing can be told.
  if (library.length === 0) return { schema, notes: ['the server has no YANG library, so no case is skipped'] };
  const declared = library.filter(({ name }) => schema.module(name));
  const implemented = declared.filter(({ name, isImplemented }) => isImplemented && schema.module(name)?.implemented);
  const dir = mkdtempSync(join(tmpdir(), 'tacacs-agent-'));
  const compile = (deviations: readonly string[]): Schema => {
    const files = schema.modules.filter(({ name }) => implemented.some((module) => module.name === name));
    const options = {
      modules: [...files.map(({ main }) => main.source.file), ...deviations],
      directories: [...(choice.directories ?? []), dir],
    };
    const loaded = compileModel(options);
    const features = loaded.modules.map((module) => {
      const offered = library.find(({ name }) => name === module.name)?.features ?? [];
      return [module.name, offered.filter((feature) => module.definition('feature', feature))] as const;
    });
    return compileModel({ ...options, features: Object.fromEntries(features) });
  };
  try {
    const deviations = [...new Set(implemented.flatMap((module) => module.deviations))];
    await fetchModules(client, deviations, schema, dir);
    try {
      return { schema: compile(deviations), notes: [] };
    } catch (error) {
      if (!(error instanceof SchemaError)) throw error;
      return { schema: compile([]), notes: [`the server's deviations are not taken into account: ${error.message}`] };
    }
  } finally {
    rmSync(dir, { recursive: true, force: true });
  }
}

/** RFC 8525, or else RFC 7895. */
async function fromLibrary(client: NetconfClient): Promise<Declared[]> {
  for (const top of ['yang-library', 'modules-state']) {
    const { data } = await request(client, `<get><filter type="subtree"><${top} xmlns="${LIBRARY}"/></filter></get>`);
    const entries = (data?.children[0]?.children ?? [])
      .flatMap((child) => (child.name === 'module-set' ? child.children : [child]))
      .filter(({ name }) => name === 'module' || name === 'import-only-module');
    if (entries.length > 0)
      return entries.map(readEntry).sort((a, b) => Number(b.isImplemented) - Number(a.isImplemented));
  }
  return [];
}

function readEntry(entry: XmlElement): Declared {
  const deviations = entry.children.filter(({ name }) => name === 'deviation');
  return {
    name: textsOf(entry, 'name')[0] ?? '',
    features: textsOf(entry, 'feature'),
    deviations: deviations
      .map((each) => textsOf(each, 'name')[0] ?? each.text.trim())
      .filter((name) => MODULE_NAME.test(name)),
    isImplemented: entry.name === 'module' && textsOf(entry, 'conformance-type')[0] !== 'import',
  };
}

/** Fetches modules (RFC 6022), and whatever they import that the suite does not have. */
async function fetchModules(
  client: NetconfClient,
  names: readonly string[],
  known: Schema,
  dir: string,
): Promise<void> {
  const wanted = new Set(names);
  for (const name of wanted) {
    if (wanted.size > MOST_FETCHED) return;
    const { data } = await request(
      client,
      `<get-schema xmlns="${MONITORING}"><identifier>${name}</identifier></get-schema>`,
    );
    if (!data) continue;
    writeFileSync(join(dir, `${name}.yang`), data.text);
    for (const [, needed = ''] of data.text.matchAll(/^\s*(?:import|include)\s+["']?([A-Za-z_][\w.-]*)/gm))
      if (!known.module(needed)) wanted.add(needed);
  }
}
