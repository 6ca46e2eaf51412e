import { type Body, type DocumentText, decodeBody, parseBody, readText, syntaxFault } from '../../data/document.js';
import { DataError } from '../../data/errors.js';
import { type Interior, rooted } from '../../data/tree.js';
import { TextError } from '../../text/source.js';
import type { InstancePath } from '../../yang/instance-path.js';
import type { InteriorSchema, Schema } from '../../yang/schema.js';
import { documentsOf } from './documents.js';
import { type Opened, openEnvelope } from './envelopes.js';
import { parentOfFragment, placeFragment, strayEntries, withPlaces } from './fragment.js';
import { CONTENT_OF_KIND, isMessageKind, type Kind } from './kinds.js';
import { UsageError } from './usage-error.js';

export interface InstanceFile {
  readonly name: string;
  readonly content: Uint8Array | string;
  /** The part of the content to read, once it is decoded. */
  readonly document?: DocumentText;
}

export interface Reading {
  readonly kind: Kind;
  /** The input or output that a file belongs to, where its envelope does not say. */
  readonly operation?: InstancePath | undefined;
  /** The place of a file that holds a fragment. */
  readonly path?: InstancePath | undefined;
}

/** One file, read against a schema. Constraints are not checked yet. */
export interface Loaded {
  readonly name: string;
  /** Absent if the bytes are not text. */
  readonly text: DocumentText | undefined;
  /** Absent if the text is not well formed. */
  readonly tree: Interior | undefined;
  readonly errors: readonly DataError[];
  /** The node whose children the file holds. */
  readonly top: InteriorSchema;
  /** The instance of `top`, with only what the file has. */
  readonly part?: Interior;
}

export interface LoadOptions extends Reading {
  readonly firstOffset?: number;
  /** Sees the parsed text, which is not kept, since it is larger than the tree. */
  readonly inspect?: (opened: Opened, outer: Body) => void;
}

/** A file as one for each message of the kind that it holds. What is not text is left for `loadInstance` to refuse. */
export function splitFile(file: InstanceFile, kind: Kind): InstanceFile[] {
  if (file.document) return [file];
  try {
    return documentsOf(readText(file.content, file.name), kind).map((document) => ({ ...file, document }));
  } catch (error) {
    if (!(error instanceof DataError)) throw error;
    return [file];
  }
}

export function loadInstance(schema: Schema, { name, content, document }: InstanceFile, options: LoadOptions): Loaded {
  const { kind, operation, path, firstOffset = 0 } = options;
  let text: DocumentText | undefined;
  try {
    const documents = document ? [document] : documentsOf(readText(content, name), kind);
    text = documents[1] ?? (documents[0] as DocumentText);
    if (documents.length > 1)
      throw new TextError(`the capture has ${documents.length} such messages; keep only one`, text.text.search(/\S/));
    const outer = parseBody(text.text);
    const opened = openEnvelope(outer, kind, operation?.at(-1)?.schema);
    options.inspect?.(opened, outer);
    const { body, isParameters } = opened;
    const under = isParameters ? (operation ?? needsOperation(name)) : path ? parentOfFragment(path, body) : [];
    const { tree: part, errors } = decodeBody(schema, body, { content: CONTENT_OF_KIND[kind], under, firstOffset });
    const loaded = { name, text, part, top: part.schema };
    if (path)
      return { ...loaded, tree: placeFragment(under, part), errors: [...errors, ...strayEntries(path, under, part)] };
    const explained = isMessageKind(kind) ? errors : withPlaces(schema, body, errors, firstOffset);
    return { ...loaded, tree: rooted(under.slice(0, -1), part), errors: explained };
  } catch (error) {
    const fault = error instanceof TextError ? syntaxFault(error).with({ at: error.at + firstOffset }) : error;
    if (!(fault instanceof DataError)) throw fault;
    return { name, text, tree: undefined, errors: [fault], top: schema.root };
  }
}

function needsOperation(name: string): never {
  throw new UsageError(`${name} does not say which operation it belongs to: add --operation /MODULE:NAME`);
}
