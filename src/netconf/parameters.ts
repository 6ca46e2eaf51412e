// The input of a protocol operation, checked against its YANG definition.
import { NETCONF_NAMESPACE } from '../data/attributes.js';
import { DataError, type ErrorTag } from '../data/errors.js';
import type { Filter } from '../data/filter.js';
import { type Interior, instancesOf, type Leaf, rooted } from '../data/tree.js';
import { validateMessage } from '../data/validate.js';
import { lookupPrefix, type XmlElement, type XmlScope } from '../xml/parse.js';
import { type InteriorSchema, isInterior, isTerm } from '../yang/schema.js';
import { Expression } from '../yang/xpath/expression.js';
import { XPathError } from '../yang/xpath/lex.js';
import type { PrefixResolver } from '../yang/xpath/parse.js';
import type { Request } from './request.js';

const WITH_DEFAULTS_NAMESPACE = 'urn:ietf:params:xml:ns:yang:ietf-netconf-with-defaults';
/** Where clients put a parameter that belongs elsewhere: ncclient's `<config>` and `<filter>`, for instance. */
const STRAY_NAMESPACES: ReadonlySet<string> = new Set(['', NETCONF_NAMESPACE, WITH_DEFAULTS_NAMESPACE]);

export class Parameters {
  private constructor(
    private readonly request: Request,
    private readonly element: XmlElement,
    private readonly node: Interior,
  ) {}

  static read(request: Request, operation: XmlElement, input: InteriorSchema): Parameters {
    const under = [{ schema: input }];
    const element = tidy(operation, input);
    const node = request.decode(element.children, { content: 'input', under }, { type: 'protocol' });
    const faults = validateMessage(request.schema, rooted([], node), under);
    request.refuse(faults.map(asProtocolFault));
    return new Parameters(request, element, node);
  }

  /** The canonical value of a leaf. */
  text(name: string): string | undefined {
    return this.texts(name)[0];
  }

  texts(name: string): string[] {
    return this.#instances(name).map((node) => (node as Leaf).value);
  }

  has(name: string): boolean {
    return this.#element(name) !== undefined;
  }

  /** The length of the message, which is held for as long as any part of it is. */
  get messageLength(): number {
    return this.request.length;
  }

  /** A container that the definition makes mandatory. */
  within(name: string): Parameters {
    return new Parameters(this.request, this.#element(name) ?? this.element, this.#instances(name)[0] as Interior);
  }

  /** Of a container that holds one choice, the name of the node that was given. */
  get chosen(): string | undefined {
    return this.element.children[0]?.name;
  }

  fault(tag: ErrorTag, name: string, message: string): DataError {
    return this.request.fault(tag, message, this.#element(name) ?? { ...this.element, name });
  }

  /** The content of `<config>`. */
  config(content: 'config' | 'edit'): Interior {
    const { request } = this;
    const config = this.#element('config');
    if (!config) throw this.fault('missing-element', 'config', 'the operation needs a <config>');
    request.requireWrapper(config);
    request.content = request.decode(config.children, { content });
    return request.content;
  }

  /** A `<filter>` (RFC 6241, 6 and 8.9), or one of the two that RFC 8526 has instead. */
  filter(): Filter | undefined {
    const xpath = this.#element('xpath-filter');
    if (xpath) return this.#xpath(xpath, xpath.text);
    const filter = this.#element('filter') ?? this.#element('subtree-filter');
    if (!filter) return undefined;
    const attribute = (wanted: string): string | undefined =>
      filter.attributes.find(({ name }) => name === wanted)?.value;
    const refusal = (tag: ErrorTag, badAttribute: string, message: string): DataError =>
      this.request.fault(tag, message, filter, { info: { badAttribute, badElement: filter.name } });
    const [type = 'subtree', select] = [attribute('type'), attribute('select')];
    if (type === 'xpath') {
      if (select === undefined) throw refusal('missing-attribute', 'select', 'an XPath filter needs "select"');
      return this.#xpath(filter, select);
    }
    if (type !== 'subtree') throw refusal('bad-attribute', 'type', 'the type of a filter is "subtree" or "xpath"');
    if (select !== undefined) throw refusal('unknown-attribute', 'select', '"select" needs type="xpath"');
    this.request.requireNoText(filter);
    return { kind: 'subtree', elements: filter.children };
  }

  /** A prefix that is not declared may be a module's name, and a name without one matches in any module. */
  #xpath(element: XmlElement, text: string): Filter {
    const { schema } = this.request;
    const resolve: PrefixResolver = (prefix) => {
      const namespace = prefix ? lookupPrefix(element.scope, prefix) : undefined;
      return namespace === undefined ? schema.module(prefix) : schema.moduleByNamespace(namespace);
    };
    const expression = new Expression(text, resolve);
    try {
      void expression.ast;
    } catch (error) {
      if (!(error instanceof XPathError)) throw error;
      throw this.request.fault('invalid-value', `the filter is not valid XPath: ${error.message}`, element);
    }
    return { kind: 'xpath', expression };
  }

  #element(name: string): XmlElement | undefined {
    return this.element.children.find((child) => child.name === name);
  }

  #instances(name: string): ReturnType<typeof instancesOf> {
    return instancesOf(this.node.children[this.node.schema.slotsByName.get(name)?.[0]?.slot ?? -1]);
  }
}

/** A parameter that does not go with the chosen datastore is an `invalid-value` (RFC 8526, 4). */
function asProtocolFault({ tag, message, details }: DataError): DataError {
  return new DataError(details.rule?.keyword === 'when' ? 'invalid-value' : tag, message, {
    ...details,
    type: 'protocol',
  });
}

/** Puts stray parameters in their namespace, and trims values, which the RFCs' own examples wrap over lines. */
function tidy(parent: XmlElement, schema: InteriorSchema): XmlElement {
  const children = parent.children.map((element) => {
    const child = schema.slotsByName.get(element.name)?.[0];
    if (!child) return element;
    const namespace = STRAY_NAMESPACES.has(element.namespace) ? child.module.namespace : element.namespace;
    const moved = { ...element, namespace };
    if (isTerm(child)) return { ...moved, text: element.text.trim(), scope: withDefaultNamespace(moved) };
    return isInterior(child) ? tidy(moved, child) : moved;
  });
  return { ...parent, children };
}

/** ncclient writes `<ncm:format>yang</ncm:format>`, and means the identity of the element's own module. */
function withDefaultNamespace({ scope, namespace }: XmlElement): XmlScope | undefined {
  if (!STRAY_NAMESPACES.has(lookupPrefix(scope, '') ?? '')) return scope;
  return { declared: new Map([['', namespace]]), outer: scope };
}
