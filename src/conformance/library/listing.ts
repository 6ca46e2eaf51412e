import { type DocumentText, parseBody, readText, syntaxFault } from '../../data/document.js';
import { DataError } from '../../data/errors.js';
import type { JsonNode } from '../../text/json.js';
import { TextError } from '../../text/source.js';
import { quote } from '../../text/wording.js';
import type { XmlElement } from '../../xml/parse.js';
import { SchemaError } from '../../yang/errors.js';
import { splitName } from '../../yang/statement.js';
import { everyDocument } from '../check/documents.js';
import type { InstanceFile } from '../check/instance.js';

// The modules that a server says it has: in its YANG library (RFC 8525, RFC 7895), or in its hello (RFC 6020, 5.6.4).

export interface ListedFile {
  readonly name: string;
  readonly revision: string | undefined;
}

export interface ListedModule extends ListedFile {
  readonly isImplemented: boolean;
  readonly features: readonly string[];
  /** The modules that hold its deviations. */
  readonly deviations: readonly string[];
  readonly submodules: readonly ListedFile[];
}

type Node = XmlElement | JsonNode;

const NAME = /^[A-Za-z_][\w.-]*$/;
const REVISION = /^\d{4}-\d\d-\d\d$/;
const ENVELOPES = /^(rpc-reply|data|instance-data-set|content-data)$/;

/** Whether this can be the name of a module, and so of a file. */
export function isListable({ name, revision }: ListedFile): boolean {
  return NAME.test(name) && (revision === undefined || REVISION.test(revision));
}

export function fileLabel({ name, revision }: ListedFile): string {
  return revision ? `${name}@${revision}` : name;
}

/** Reads a file or a capture. Throws a `SchemaError` with the place of the fault. */
export function readListing({ name, content }: InstanceFile, datastore: 'running' | 'operational'): ListedModule[] {
  let document: DocumentText | undefined;
  try {
    let announced: ListedModule[] = [];
    for (document of everyDocument(readText(content, name))) {
      const body = parseBody(document.text);
      const tops = body.format === 'xml' ? body.elements : body.object.children;
      const listed = modulesInLibrary(tops, datastore);
      // A library has the YANG 1.1 modules too, which a hello lacks.
      if (listed.length > 0) return listed;
      const capabilities = named(tops, 'hello')
        .flatMap((hello) => within(hello, 'capabilities'))
        .flatMap((all) => within(all, 'capability'));
      if (announced.length === 0)
        announced = capabilities.flatMap(({ text, at }) => checked(at, moduleOfCapability(text)));
    }
    if (announced.length > 0) return announced;
    const message = `${name} lists no module: it must hold yang-library or modules-state data, or a hello that names modules`;
    throw new SchemaError([{ message }]);
  } catch (error) {
    const fault = error instanceof TextError ? document?.locate(syntaxFault(error)) : error;
    if (!(fault instanceof DataError)) throw fault;
    throw new SchemaError([{ message: fault.message, position: fault.details.position }]);
  }
}

/** Throws a `TextError` for a name that no module can have. */
export function modulesInLibrary(nodes: readonly Node[], datastore?: 'running' | 'operational'): ListedModule[] {
  const inner = nodes.find((node) => ENVELOPES.test(localName(node)));
  if (inner) return modulesInLibrary(inner.children, datastore);
  const sets = named(nodes, 'yang-library').flatMap((library) => setsOf(library, datastore));
  return (sets.length > 0 ? sets : named(nodes, 'modules-state')).flatMap((set) => [
    ...within(set, 'module').flatMap((entry) => moduleOfEntry(entry, textOf(entry, 'conformance-type') !== 'import')),
    ...within(set, 'import-only-module').flatMap((entry) => moduleOfEntry(entry, false)),
  ]);
}

/** The module sets of a datastore's schema, or all of them where the library does not tell. */
function setsOf(library: Node, datastore: string | undefined): Node[] {
  const store = within(library, 'datastore').find((entry) => splitName(textOf(entry, 'name') ?? '')[1] === datastore);
  const schema = store && within(library, 'schema').find((entry) => textOf(entry, 'name') === textOf(store, 'schema'));
  const sets = within(library, 'module-set');
  return schema ? sets.filter((set) => textsIn(schema, 'module-set').includes(textOf(set, 'name') ?? '')) : sets;
}

function moduleOfEntry(entry: Node, isImplemented: boolean): ListedModule[] {
  const fileOf = (node: Node): ListedFile => ({
    name: textOf(node, 'name') ?? '',
    revision: textOf(node, 'revision') || undefined,
  });
  // The libraries of IOS-XE and IOS-XR both have an entry without a name.
  if (!textOf(entry, 'name')) return [];
  return checked(entry.at, {
    ...fileOf(entry),
    isImplemented,
    features: textsIn(entry, 'feature'),
    deviations: within(entry, 'deviation').map((deviation) => textOf(deviation, 'name') ?? deviation.text.trim()),
    submodules: within(entry, 'submodule').map(fileOf),
  });
}

export function moduleOfCapability(uri: string): ListedModule | undefined {
  // Some servers escape the ampersands twice.
  const parameters = new URLSearchParams(uri.replace(/\s+/g, '').replaceAll('&amp;', '&').split('?')[1]);
  const name = parameters.get('module');
  const list = (key: string): string[] => parameters.get(key)?.split(',').filter(Boolean) ?? [];
  if (name === null) return undefined;
  const revision = parameters.get('revision') || undefined;
  return {
    name,
    revision,
    isImplemented: true,
    features: list('features'),
    deviations: list('deviations'),
    submodules: [],
  };
}

function checked(at: number, module: ListedModule | undefined): ListedModule[] {
  if (!module) return [];
  const odd = [module, ...module.submodules, ...module.deviations.map((name) => ({ name, revision: undefined }))].find(
    (file) => !isListable(file),
  );
  if (odd) throw new TextError(`${quote(fileLabel(odd))} is not the name of a module, with a date as its revision`, at);
  return [module];
}

function localName({ name }: Node): string {
  return splitName(name)[1];
}

function named(nodes: readonly Node[], name: string): Node[] {
  return nodes
    .filter((node) => localName(node) === name)
    .flatMap((node): readonly Node[] => ('kind' in node && node.kind === 'array' ? node.children : [node]));
}

function within(parent: Node, name: string): Node[] {
  return named(parent.children, name);
}

function textsIn(parent: Node, name: string): string[] {
  return within(parent, name).map(({ text }) => text.trim());
}

function textOf(parent: Node, name: string): string | undefined {
  return textsIn(parent, name)[0];
}
