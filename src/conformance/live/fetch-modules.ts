import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { NETCONF_NAMESPACE } from '../../data/attributes.js';
import type { NetconfClient } from '../../netconf/client/client.js';
import { TextError } from '../../text/source.js';
import { escapeText } from '../../xml/write.js';
import { Faults } from '../../yang/errors.js';
import { Unit } from '../../yang/module.js';
import { argumentOf } from '../../yang/statement.js';
import {
  fileLabel,
  isListable,
  type ListedFile,
  type ListedModule,
  moduleOfCapability,
  modulesInLibrary,
} from '../library/listing.js';
import { request, ServerError } from './exchange.js';
import { writeElements } from './payload.js';

// Takes a server's YANG library (RFC 8525, RFC 7895) and its modules (RFC 6022).

const LIBRARY = 'urn:ietf:params:xml:ns:yang:ietf-yang-library';
const MONITORING = 'urn:ietf:params:xml:ns:yang:ietf-netconf-monitoring';
const MOST_FETCHED = 10_000;
/** Requests under way at once, so that a distant server is not waited for module by module. */
const AT_ONCE = 8;

export interface ServerLibrary {
  readonly modules: readonly ListedModule[];
  readonly xml: string;
}

export async function fetchLibrary(client: NetconfClient): Promise<ServerLibrary | undefined> {
  for (const top of ['yang-library', 'modules-state']) {
    const { data } = await request(client, `<get><filter type="subtree"><${top} xmlns="${LIBRARY}"/></filter></get>`);
    try {
      const modules = modulesInLibrary(data?.children ?? []);
      if (data && modules.length > 0) return { modules, xml: writeElements(data.children) };
    } catch (error) {
      throw error instanceof TextError ? new ServerError(`in the server's YANG library, ${error.message}`) : error;
    }
  }
  return undefined;
}

/** For a server without a library. */
export function libraryOfHello({ capabilities }: NetconfClient): ServerLibrary {
  const usable = capabilities.filter((uri) => {
    const module = moduleOfCapability(uri);
    return module && isListable(module);
  });
  const lines = usable.map((uri) => `    <capability>${escapeText(uri)}</capability>\n`).join('');
  return {
    modules: usable.flatMap((uri) => moduleOfCapability(uri) ?? []),
    xml: `<hello xmlns="${NETCONF_NAMESPACE}">\n  <capabilities>\n${lines}  </capabilities>\n</hello>`,
  };
}

export interface Fetching {
  readonly directory: string;
  /** Whether a module that a fetched one imports or includes is at hand anyway. */
  has(name: string): boolean;
  onFile?(file: ListedFile, done: number, total: number): void;
}

export interface Fetched {
  readonly saved: number;
  /** What the server did not hand over, and why. */
  readonly refused: readonly (ListedFile & { readonly reason: string })[];
}

/** Saves the files, and whatever they import or include, each as `name@revision.yang`. */
export async function fetchModules(
  client: NetconfClient,
  files: readonly ListedFile[],
  options: Fetching,
): Promise<Fetched> {
  const wanted = new Map(files.map((file) => [fileLabel(file), file]));
  const names = new Set(files.map(({ name }) => name));
  const refused: Fetched['refused'][number][] = [];
  let done = 0;
  const take = async (file: ListedFile): Promise<void> => {
    const version = file.revision ? `<version>${file.revision}</version>` : '';
    const { data, errors } = await request(
      client,
      `<get-schema xmlns="${MONITORING}"><identifier>${file.name}</identifier>${version}</get-schema>`,
    );
    if (data?.text.trim()) {
      writeFileSync(join(options.directory, `${fileLabel(file)}.yang`), data.text);
      for (const needed of linkedFrom(data.text)) {
        const isCovered = needed.revision
          ? wanted.has(fileLabel(needed))
          : names.has(needed.name) || options.has(needed.name);
        if (isCovered) continue;
        wanted.set(fileLabel(needed), needed);
        names.add(needed.name);
      }
    } else refused.push({ ...file, reason: errors[0]?.message ?? errors[0]?.tag ?? 'the reply holds no YANG text' });
    done++;
    options.onFile?.(file, done, wanted.size);
  };
  while (done < wanted.size) {
    if (wanted.size > MOST_FETCHED) throw new ServerError(`the server names more than ${MOST_FETCHED} modules`);
    await Promise.all([...wanted.values()].slice(done, done + AT_ONCE).map(take));
  }
  return { saved: done - refused.length, refused };
}

/** A module that cannot be parsed is saved all the same: the compiler will say what is wrong with it. */
function linkedFrom(text: string): ListedFile[] {
  const root = new Faults().attempt(() => new Unit('', text).root);
  return (root?.children ?? [])
    .filter(({ keyword }) => keyword === 'import' || keyword === 'include')
    .map(({ argument, children }) => ({ name: argument, revision: argumentOf(children, 'revision-date') }))
    .filter(isListable);
}
