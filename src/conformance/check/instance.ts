import { type Body, type DocumentText, decodeBody, parseBody, readText, syntaxFault } from '../../data/document.js';
import { DataError } from '../../data/errors.js';
import { type Interior, rooted } from '../../data/tree.js';
import { TextError } from '../../text/source.js';
import type { InstancePath } from '../../yang/instance-path.js';
import type { InteriorSchema, Schema } from '../../yang/schema.js';
import { type Opened, openEnvelope } from './envelopes.js';
import { CONTENT_OF_KIND, type Kind } from './kinds.js';

export interface InstanceFile {
  readonly name: string;
  readonly content: Uint8Array | string;
}

export interface Reading {
  readonly kind: Kind;
  /** The input or output that a file belongs to, where its envelope does not say. */
  readonly operation?: InstancePath | undefined;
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
}

/** The options do not say enough to read a file. */
export class UsageError extends Error {
  override readonly name = 'UsageError';
}

export interface LoadOptions extends Reading {
  readonly firstOffset?: number;
  /** Sees the parsed text, which is not kept, since it is larger than the tree. */
  readonly inspect?: (opened: Opened, outer: Body) => void;
}

export function loadInstance(schema: Schema, { name, content }: InstanceFile, options: LoadOptions): Loaded {
  const { kind, operation, firstOffset = 0 } = options;
  let text: DocumentText | undefined;
  try {
    text = readText(content, name);
    const outer = parseBody(text.text);
    const opened = openEnvelope(outer, kind, operation?.at(-1)?.schema);
    options.inspect?.(opened, outer);
    const under = opened.isParameters ? (operation ?? needsOperation(name)) : [];
    const { tree, errors } = decodeBody(schema, opened.body, { content: CONTENT_OF_KIND[kind], under, firstOffset });
    return { name, text, tree: rooted(under.slice(0, -1), tree), errors, top: tree.schema };
  } catch (error) {
    const fault = error instanceof TextError ? syntaxFault(error).with({ at: error.at + firstOffset }) : error;
    if (!(fault instanceof DataError)) throw fault;
    return { name, text, tree: undefined, errors: [fault], top: schema.root };
  }
}

function needsOperation(name: string): never {
  throw new UsageError(`${name} does not say which operation it belongs to: add --operation /MODULE:NAME`);
}
