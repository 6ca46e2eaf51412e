// Finds what a request asks for: an operation of the protocol, an rpc of the agent, or an action.
import { YANG_NAMESPACE } from '../data/attributes.js';
import type { DataError } from '../data/errors.js';
import { type Interior, instancesOf, rooted, stepTo } from '../data/tree.js';
import { encodeXml } from '../data/xml-encode.js';
import { withFilterReason } from '../telemetry/errors.js';
import { didYouMean, quote } from '../text/wording.js';
import type { XmlElement } from '../xml/parse.js';
import type { InstancePath, PathStep } from '../yang/instance-path.js';
import { childSchema } from '../yang/schema.js';
import { type Caller, OPERATIONS } from './operations.js';
import { Parameters } from './parameters.js';
import { type Content, OK } from './reply.js';
import { describeNamespace, type Request } from './request.js';

/** The content of the reply. The protocol's own operations give it at once. */
export function dispatch(request: Request, element: XmlElement, caller: Caller): Content | Promise<string> {
  const { schema } = request;
  if (element.name === 'action' && element.namespace === YANG_NAMESPACE) return runAction(request, element, caller);
  const module = schema.moduleByNamespace(element.namespace);
  const input = module && childSchema(schema.root, module, element.name);
  if (input?.kind !== 'input') throw unsupported(request, element);
  if (input.member === 'ietf-netconf:delete-config') requireDeletable(request, element);
  const operation = OPERATIONS.get(input.member);
  if (operation) return operation(Parameters.read(request, element, input), caller) ?? OK;
  const path = [{ schema: input }];
  try {
    return invoke(request, path, request.decode(element.children, { content: 'input', under: path }), caller);
  } catch (error) {
    throw withFilterReason(error);
  }
}

/** RFC 7950, 7.15.2. */
function runAction(request: Request, element: XmlElement, caller: Caller): Promise<string> {
  const path: PathStep[] = [];
  let node = request.decode(element.children, { content: 'input' });
  while (node.schema.kind !== 'input' || path.length < 2) {
    const [next, another] = node.children.slice(node.schema.keys.length).flatMap(instancesOf);
    if (next?.kind !== 'interior' || another || node.schema.kind === 'input') {
      const message = '<action> must hold the way to exactly one action, with the keys of each list and nothing else';
      throw request.fault('bad-element', message, element);
    }
    path.push(stepTo(next));
    node = next;
  }
  return invoke(request, path, node, caller);
}

async function invoke(request: Request, path: InstancePath, input: Interior, { session }: Caller): Promise<string> {
  request.content = rooted(path.slice(0, -1), input);
  return encodeXml(session.schema, await session.invoke(path, input)) || OK;
}

/** By the module these are merely unknown elements, which would puzzle whoever asks (RFC 6241, 7.4). */
function requireDeletable(request: Request, element: XmlElement): void {
  const target = element.children[0]?.children[0];
  if (target?.name !== 'running' && target?.name !== 'candidate') return;
  throw request.fault('invalid-value', `${target.name} cannot be deleted; copy-config replaces all of it`, target);
}

function unsupported(request: Request, element: XmlElement): DataError {
  const { root } = request.schema;
  const rpcs = root.slots.filter(({ kind }) => kind === 'input');
  const names = rpcs.map(({ name }) => name);
  const namespace = element.name === 'action' ? YANG_NAMESPACE : rpcs[names.indexOf(element.name)]?.module.namespace;
  const hint = namespace
    ? `write xmlns="${namespace}"`
    : (root.leftOut.get(element.name) ?? didYouMean(element.name, names));
  const message = `there is no operation ${quote(element.name)} ${describeNamespace(element)}`;
  return request.fault('operation-not-supported', message, element, { hint });
}
