// One `<rpc>` message (RFC 6241, 4.1), and the places in it that faults point to.
import type { DecodeOptions } from '../data/assemble.js';
import { NETCONF_NAMESPACE } from '../data/attributes.js';
import { syntaxFault } from '../data/document.js';
import { DataError, type ErrorDetails, type ErrorTag, throwIfAny } from '../data/errors.js';
import { type Interior, instancesOf, nodeAt } from '../data/tree.js';
import { decodeXml } from '../data/xml-decode.js';
import { MAX_ERRORS } from '../datastore/running.js';
import { Source, TextError } from '../text/source.js';
import { quote } from '../text/wording.js';
import { isBlank, parseXml, type XmlElement, type XmlOptions } from '../xml/parse.js';
import type { Schema } from '../yang/schema.js';

const FIRST_TAG = /<[^\s<>?!/](?:[^<>"']|"[^<"]*"|'[^<']*')*>/;
const FIRST_TAG_WITHIN = 4096;

export class Request {
  /** The envelope, once it has been read. Of a broken message, only its start tag. */
  rpc: XmlElement | undefined;
  /** The data that the request brought, as a tree from the root. */
  content: Interior | undefined;
  readonly #source: Source;

  constructor(
    readonly schema: Schema,
    text: string,
  ) {
    this.#source = new Source('', text.startsWith('\uFEFF') ? text.slice(1) : text);
  }

  get length(): number {
    return this.#source.text.length;
  }

  /** Reads the message, and gives the element of its operation. */
  open(limits: XmlOptions): XmlElement {
    const rpc = this.#parse(limits);
    this.rpc = rpc;
    if (rpc.name !== 'rpc' || rpc.namespace !== NETCONF_NAMESPACE) {
      const found = `${quote(rpc.name)} ${describeNamespace(rpc)}`;
      throw this.fault('unknown-element', `expected <rpc xmlns="${NETCONF_NAMESPACE}">, but found ${found}`, rpc, {
        type: 'rpc',
      });
    }
    if (!rpc.attributes.some(({ name, namespace }) => name === 'message-id' && !namespace)) {
      const info = { badAttribute: 'message-id', badElement: 'rpc' };
      throw this.fault('missing-attribute', '<rpc> needs a message-id', rpc, { type: 'rpc', info });
    }
    const [operation, another] = rpc.children;
    if (!operation) throw this.fault('missing-element', '<rpc> holds no operation', rpc, { type: 'rpc' });
    if (another) throw this.fault('unknown-element', '<rpc> holds one operation only', another, { type: 'rpc' });
    this.requireNoText(rpc);
    this.requireWrapper(operation);
    return operation;
  }

  /** A fault of an element of this message. */
  fault(tag: ErrorTag, message: string, { name, at }: XmlElement, details?: ErrorDetails): DataError {
    return this.#locate(new DataError(tag, message, { type: 'protocol', info: { badElement: name }, at, ...details }));
  }

  requireNoText(element: XmlElement): void {
    if (!isBlank(element.text))
      throw this.fault('bad-element', `${quote(element.name)} holds elements, not text`, element);
  }

  /** An `operation` attribute on an element that only carries the data would be ignored, so it is refused. */
  requireWrapper(element: XmlElement): void {
    this.requireNoText(element);
    if (!element.attributes.some(({ name }) => name === 'operation')) return;
    const message = 'the attribute "operation" belongs on a data node; for a whole edit, use default-operation';
    throw this.fault('unknown-attribute', message, element, {
      info: { badAttribute: 'operation', badElement: element.name },
    });
  }

  decode(elements: readonly XmlElement[], options: DecodeOptions, details: ErrorDetails = {}): Interior {
    const { tree, errors } = decodeXml(this.schema, elements, { ...options, maxErrors: MAX_ERRORS });
    this.refuse(errors.map((error) => error.with(details)));
    return tree;
  }

  /** Throws the faults, if there are any. Their offsets must count in this message. */
  refuse(errors: readonly DataError[]): void {
    throwIfAny(errors.map((error) => this.#locate(error)));
  }

  /** A fault from the datastore may carry an offset into some earlier message, so its path is followed in this one. */
  place(error: DataError): DataError {
    const { path, position } = error.details;
    if (position || !path?.length || !this.content) return error;
    const [node] = instancesOf(nodeAt(this.content, path));
    const [parent] = instancesOf(nodeAt(this.content, path.slice(0, -1)));
    return this.#locate(error.with({ at: (node ?? (path.length > 1 ? parent : undefined))?.at }));
  }

  #locate(error: DataError): DataError {
    const { at = -1 } = error.details;
    return at < 0 ? error : error.with({ position: this.#source.locate(at) });
  }

  #parse(limits: XmlOptions): XmlElement {
    try {
      return parseXml(this.#source.text, limits);
    } catch (error) {
      if (!(error instanceof TextError)) throw error;
      this.rpc = startTagOf(this.#source.text);
      throw this.#locate(syntaxFault(error));
    }
  }
}

export function describeNamespace({ namespace }: XmlElement): string {
  return namespace ? `in the namespace ${quote(namespace)}` : 'without a namespace';
}

/** Clients match replies by message-id, and would wait in vain for an error that lacks it. */
function startTagOf(text: string): XmlElement | undefined {
  const [tag = ''] = FIRST_TAG.exec(text.slice(0, FIRST_TAG_WITHIN)) ?? [];
  try {
    return parseXml(tag.replace(/\/?>$/, '/>'));
  } catch {
    return undefined;
  }
}
