import { itemsOf, type JsonNode, type JsonObject, jsonMember, toJsonNode } from '../text/json.js';
import { quote } from '../text/wording.js';
import { type InstancePath, jsonContext, suggestChild } from '../yang/instance-path.js';
import type { Module } from '../yang/module.js';
import { isSlipFor } from '../yang/module.js';
import {
  childSchema,
  type DataSchema,
  type InteriorSchema,
  isInterior,
  isTerm,
  type Schema,
  type TermSchema,
} from '../yang/schema.js';
import { splitName } from '../yang/statement.js';
import type { JsonForm, ValueContext } from '../yang/values.js';
import { Assembler, type Decoded, type DecodeOptions, type OpenNode } from './assemble.js';
import { throwIfAny } from './errors.js';
import type { Instance, Interior, Meta } from './tree.js';

/** Reads the members of an object as instance data (RFC 7951; RFC 7952, 5.2). */
export function decodeJson(schema: Schema, object: JsonNode, options: DecodeOptions): Decoded {
  const assembler = new Assembler(schema, options);
  return assembler.run(object.at, (top) => {
    if (object.kind === 'object') new JsonDecoder(assembler).fill(top, object);
    else
      assembler.fault(
        'malformed-message',
        `instance data must be a JSON object, not ${object.kind === 'array' ? 'an array' : 'a bare value'}`,
        object.at,
      );
  });
}

/** Builds a tree from a JavaScript object in the shape of RFC 7951. Throws if it does not fit the schema. */
export function fromObject(
  schema: Schema,
  object: JsonObject,
  content: DecodeOptions['content'] = 'data',
  under: InstancePath = [],
): Interior {
  const { tree, errors } = decodeJson(schema, toJsonNode(object), { content, under });
  throwIfAny(errors);
  return tree;
}

function formOf({ kind, children }: JsonNode): JsonForm | undefined {
  if (kind === 'array') return children.length === 1 && children[0]?.kind === 'null' ? 'empty' : undefined;
  return kind === 'object' || kind === 'null' ? undefined : kind;
}

class JsonDecoder {
  readonly #contexts = new Map<Module, Record<JsonForm, ValueContext>>();

  constructor(private readonly assembler: Assembler) {}

  fill(parent: OpenNode, object: JsonNode): void {
    let annotated: Map<string, JsonNode> | undefined;
    for (const member of object.children) {
      if (member.name.charCodeAt(0) !== 0x40 || (member.name === '@' && parent.schema.dataParent)) continue;
      annotated ??= new Map();
      annotated.set(member.name.slice(1), member);
    }
    for (const member of object.children) {
      if (member.name.charCodeAt(0) === 0x40) continue;
      const schema = this.#resolve(parent.schema, member);
      if (schema && this.assembler.admits(schema, member.at))
        this.#member(parent, schema, member, annotated?.get(member.name));
      if (!schema || !isInterior(schema)) annotated?.delete(member.name);
    }
    if (!annotated) return;
    for (const { name, at } of annotated.values()) {
      this.assembler.fault(
        'unknown-attribute',
        `the metadata ${quote(name)} belongs to no leaf, leaf-list or anyxml beside it`,
        at,
      );
    }
  }

  #resolve(parent: InteriorSchema, { name: member, at }: JsonNode): DataSchema | undefined {
    const { assembler } = this;
    const local = childSchema(parent, parent.module, member, assembler.direction);
    if (local) return local;
    const [prefix, name] = splitName(member);
    const module = assembler.schema.module(prefix);
    const schema = module && childSchema(parent, module, name, assembler.direction);
    if (schema || assembler.isFull) return schema;
    const elsewhere = parent.slotsByName.get(name)?.[0];
    // Another vendor's node of the same name is not mended by changing its module.
    const isForeign = prefix !== '' && !module?.implemented && !(elsewhere && isSlipFor(prefix, elsewhere.module));
    const details = {
      ...(isForeign ? { missingModule: prefix } : { hint: suggestChild(parent, name) }),
      info: { badElement: name },
    };
    if (prefix && !module) {
      assembler.fault('unknown-namespace', `the member ${quote(member)} names an unknown module`, at, undefined, {
        ...details,
        info: { badElement: name, badNamespace: prefix },
      });
    } else {
      const lacksModule = !prefix && parent.slotsByName.has(name);
      assembler.fault(
        'unknown-element',
        lacksModule ? `the member ${quote(member)} lacks its module name` : `unknown member ${quote(member)}`,
        at,
        undefined,
        details,
      );
    }
    return undefined;
  }

  #member(parent: OpenNode, schema: DataSchema, member: JsonNode, annotations: JsonNode | undefined): void {
    const { assembler } = this;
    if (schema.kind !== 'list' && schema.kind !== 'leaf-list') this.#add(parent, schema, member, annotations);
    else if (member.kind !== 'array') {
      assembler.misshapen(schema, 'must be an array, even with one entry', member.at);
      this.#add(parent, schema, member, undefined);
    } else {
      if (annotations && (annotations.kind !== 'array' || annotations.children.length > member.children.length)) {
        assembler.misshapen(schema, 'its metadata must be an array that is no longer than it', annotations.at);
      }
      let index = 0;
      for (const entry of itemsOf(member)) this.#add(parent, schema, entry, annotations?.children[index++]);
    }
  }

  #add(parent: OpenNode, schema: DataSchema, value: JsonNode, annotations: JsonNode | undefined): void {
    const instance = this.#instance(schema, value, annotations);
    if (instance) this.assembler.add(parent, instance);
  }

  #instance(schema: DataSchema, value: JsonNode, annotations: JsonNode | undefined): Instance | undefined {
    const { assembler } = this;
    if (isTerm(schema)) return this.#leaf(schema, value, annotations && this.#meta(schema, annotations));
    if (schema.kind !== 'anyxml' && value.kind !== 'object') {
      assembler.misshapen(
        schema,
        schema.kind === 'list' ? 'each entry must be an object' : 'must be an object',
        value.at,
      );
      return undefined;
    }
    const own = schema.kind === 'anyxml' ? annotations : jsonMember(value, '@');
    const meta = own && this.#meta(schema, own);
    if (!isInterior(schema)) {
      const content = own ? { ...value, children: value.children.filter((child) => child !== own) } : value;
      return { kind: 'any', schema, content, at: assembler.offset(value.at), meta };
    }
    const node = assembler.open(schema, value.at, meta);
    this.fill(node, value);
    return assembler.close(node);
  }

  #leaf(schema: TermSchema, value: JsonNode, meta: Meta | undefined): Instance {
    const form = formOf(value);
    if (form) return this.assembler.leaf(schema, value.text, this.#context(schema.module, form), value.at, meta);
    const given = value.kind === 'null' ? 'null' : `an ${value.kind}`;
    const hint =
      schema.type.base === 'empty'
        ? 'write [null]'
        : schema.type.base === 'bits'
          ? 'write the bits in one string, with spaces between them'
          : undefined;
    this.assembler.fault(
      'invalid-value',
      `the value of "${schema.name}" cannot be ${given}`,
      value.at,
      { schema },
      { hint, info: { badElement: schema.name }, rule: { keyword: 'type', node: schema } },
    );
    return this.assembler.unreadableLeaf(schema, value.at);
  }

  #context(module: Module, form: JsonForm): ValueContext {
    let contexts = this.#contexts.get(module);
    if (!contexts) {
      const create = (kind: JsonForm): ValueContext => jsonContext(this.assembler.schema, module, kind);
      contexts = {
        string: create('string'),
        number: create('number'),
        boolean: create('boolean'),
        empty: create('empty'),
      };
      this.#contexts.set(module, contexts);
    }
    // Most values are of the first two forms, and a computed member is slow to read.
    return form === 'string' ? contexts.string : form === 'number' ? contexts.number : contexts[form];
  }

  #meta(schema: DataSchema, object: JsonNode): Meta | undefined {
    if (object.kind === 'null' && schema.kind === 'leaf-list') return undefined;
    if (object.kind !== 'object' || !object.children.every(formOf)) {
      this.assembler.misshapen(schema, 'its metadata must be an object of plain values', object.at);
      return undefined;
    }
    const attributes = object.children.map((member) => ({
      name: member.name,
      text: member.text,
      context: this.#context(schema.module, formOf(member) ?? 'string'),
    }));
    return this.assembler.meta(schema, attributes, object.at);
  }
}
