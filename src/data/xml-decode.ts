import { didYouMean, quote } from '../text/wording.js';
import { isBlank, lookupPrefix, type XmlElement, type XmlScope } from '../xml/parse.js';
import { isSlipFor, type Module } from '../yang/module.js';
import { childSchema, type DataSchema, type InteriorSchema, isInterior, isTerm, type Schema } from '../yang/schema.js';
import type { ValueContext } from '../yang/values.js';
import { Assembler, type Decoded, type DecodeOptions, type OpenNode } from './assemble.js';
import { protocolModule } from './attributes.js';
import type { Instance, Meta } from './tree.js';

export function xmlContext(schema: Schema, scope: XmlScope | undefined): ValueContext {
  return {
    schema,
    form: 'xml',
    resolvePrefix: (prefix) => schema.moduleByNamespace(lookupPrefix(scope, prefix) ?? ''),
    namespaceOf: (prefix) => lookupPrefix(scope, prefix),
  };
}

/** Reads elements as instance data (RFC 7950, the "XML Encoding Rules" of section 7). */
export function decodeXml(schema: Schema, elements: readonly XmlElement[], options: DecodeOptions): Decoded {
  const assembler = new Assembler(schema, options);
  return assembler.run(elements[0]?.at ?? -1, (top) => new XmlDecoder(assembler).fill(top, elements));
}

class XmlDecoder {
  #scope: XmlScope | undefined;
  #context: ValueContext;
  #namespace: string | undefined;
  #module: Module | undefined;

  constructor(private readonly assembler: Assembler) {
    this.#context = xmlContext(assembler.schema, undefined);
  }

  fill(parent: OpenNode, elements: readonly XmlElement[]): void {
    const { assembler } = this;
    for (const element of elements) {
      const { namespace, name } = element;
      const module = this.#moduleOf(namespace);
      const schema = module && childSchema(parent.schema, module, name, assembler.direction);
      if (!schema) this.#unknown(parent.schema, element);
      else if (assembler.admits(schema, element.at)) assembler.add(parent, this.#instance(schema, element));
    }
  }

  #instance(schema: DataSchema, element: XmlElement): Instance {
    const { assembler } = this;
    const { at, text, children } = element;
    if (!isInterior(schema) && !isTerm(schema)) {
      // The attributes of anyxml are its own, as with the type of a NETCONF filter.
      return {
        kind: 'any',
        schema,
        content: element,
        at: assembler.offset(at),
        meta: schema.config ? this.#meta(schema, element) : undefined,
      };
    }
    const meta = this.#meta(schema, element);
    if (isTerm(schema)) {
      if (children.length === 0) return assembler.leaf(schema, text, this.#contextOf(element), at, meta);
      assembler.misshapen(schema, 'cannot hold elements', at);
      return assembler.unreadableLeaf(schema, at);
    }
    if (!isBlank(text))
      assembler.misshapen(
        schema,
        text.trim() === ''
          ? 'holds a no-break space or another odd blank: indent with plain spaces'
          : 'cannot hold text',
        at,
      );
    const node = assembler.open(schema, at, meta);
    this.fill(node, children);
    return assembler.close(node);
  }

  /** Most elements have the namespace of the one before, and comparing is faster than looking up. */
  #moduleOf(namespace: string): Module | undefined {
    if (namespace !== this.#namespace) {
      this.#namespace = namespace;
      this.#module = this.assembler.schema.moduleByNamespace(namespace);
    }
    return this.#module;
  }

  #contextOf({ scope }: XmlElement): ValueContext {
    if (scope !== this.#scope) [this.#scope, this.#context] = [scope, xmlContext(this.assembler.schema, scope)];
    return this.#context;
  }

  #meta(schema: DataSchema, element: XmlElement): Meta | undefined {
    if (element.attributes.length === 0) return undefined;
    const attributes = element.attributes.map(({ namespace, name, value }) => {
      const module = protocolModule(namespace, name) ?? this.assembler.schema.moduleByNamespace(namespace)?.name;
      return { name: `${module ?? ''}:${name}`, text: value, context: this.#contextOf(element), namespace };
    });
    return this.assembler.meta(schema, attributes, element.at);
  }

  #unknown(parent: InteriorSchema, { name, namespace, at }: XmlElement): void {
    const { assembler } = this;
    if (assembler.isFull) return;
    const elsewhere = parent.slotsByName.get(name)?.[0];
    const module = assembler.schema.moduleByNamespace(namespace);
    // Another vendor's node of the same name is not mended by changing its namespace.
    const isForeign =
      namespace !== '' && !module?.implemented && !(elsewhere && isSlipFor(namespace, elsewhere.module));
    const missingModule = isForeign ? (module?.name ?? namespace) : undefined;
    const advice = elsewhere
      ? `write xmlns="${elsewhere.module.namespace}"`
      : (parent.leftOut.get(name) ?? didYouMean(name, parent.slotsByName.keys()));
    const hint = isForeign ? undefined : advice;
    const place = namespace ? `in the namespace ${quote(namespace)}` : 'without a namespace';
    if (namespace && !assembler.schema.moduleByNamespace(namespace)) {
      const info = { badElement: name, badNamespace: namespace };
      assembler.fault(
        'unknown-namespace',
        `the element ${quote(name)} is ${place}, which no module has`,
        at,
        undefined,
        { hint, missingModule, info },
      );
    } else {
      const message = `unknown element ${quote(name)}${elsewhere || namespace !== parent.module.namespace ? ` ${place}` : ''}`;
      assembler.fault('unknown-element', message, at, undefined, { hint, missingModule, info: { badElement: name } });
    }
  }
}
