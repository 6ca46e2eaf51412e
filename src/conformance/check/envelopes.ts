import { NETCONF_NAMESPACE, NMDA_NAMESPACE, YANG_NAMESPACE } from '../../data/attributes.js';
import { type Body, unwrap } from '../../data/document.js';
import type { JsonNode } from '../../text/json.js';
import { TextError } from '../../text/source.js';
import type { XmlElement } from '../../xml/parse.js';
import type { DataSchema } from '../../yang/schema.js';
import type { Kind } from './kinds.js';

export const NOTIFICATION_NAMESPACE = 'urn:ietf:params:xml:ns:netconf:notification:1.0';
const JSON_NOTIFICATION = /^ietf-(restconf|notification|https-notif):notification$/;
const DATE_AND_TIME =
  /^\d{4}-(0[1-9]|1[0-2])-(0[1-9]|[12]\d|3[01])T([01]\d|2[0-3]):[0-5]\d:([0-5]\d|60)(\.\d+)?(Z|[+-]\d\d:\d\d)$/;

export interface Opened {
  readonly body: Body;
  /** The envelopes that were taken off, outermost first. */
  readonly wrappers: readonly string[];
  /** The body holds only parameters: the envelope does not name their operation. */
  readonly isParameters?: boolean;
  readonly eventTime?: string;
}

/** Takes off the NETCONF or RESTCONF envelope that this kind of content travels in. Throws a `TextError`. */
export function openEnvelope(outer: Body, kind: Kind, operation: DataSchema | undefined): Opened {
  const hello = soleElement(outer, 'hello', NETCONF_NAMESPACE);
  if (hello)
    throw new TextError('this is only a hello; to use the modules that it names, give it as --yang-library', hello.at);
  if (kind === 'notification') return openNotification(outer);
  if (kind === 'rpc') return openParameters(outer, 'input', operation) ?? openRequest(outer);
  if (kind === 'reply') return openParameters(outer, 'output', operation) ?? openReply(outer);
  return (kind === 'edit' ? openEdit(outer) : undefined) ?? unwrap(outer);
}

function xml(elements: readonly XmlElement[]): Body {
  return { format: 'xml', elements };
}

function soleElement(body: Body, name: string, namespace?: string): XmlElement | undefined {
  const [only, second] = body.format === 'xml' ? body.elements : [];
  return !second && only?.name === name && only.namespace === (namespace ?? only.namespace) ? only : undefined;
}

function soleMember(body: Body): JsonNode | undefined {
  return body.format === 'json' && body.object.children.length === 1 ? body.object.children[0] : undefined;
}

function openEdit(outer: Body): Opened | undefined {
  const rpc = soleElement(outer, 'rpc', NETCONF_NAMESPACE);
  const request = rpc ? xml(rpc.children) : outer;
  const edit =
    soleElement(request, 'edit-config', NETCONF_NAMESPACE) ?? soleElement(request, 'edit-data', NMDA_NAMESPACE);
  if (!edit) return undefined;
  const config = edit.children.find(({ name }) => name === 'config');
  if (!config) throw new TextError(`<${edit.name}> has no <config>`, edit.at);
  return { body: xml(config.children), wrappers: [...(rpc ? ['rpc'] : []), edit.name, 'config'] };
}

/** RFC 6241, 4.1; RFC 7950, 7.15.2. */
function openRequest(outer: Body): Opened {
  const rpc = soleElement(outer, 'rpc', NETCONF_NAMESPACE);
  const request = rpc ? xml(rpc.children) : outer;
  const action = soleElement(request, 'action', YANG_NAMESPACE);
  return { body: action ? xml(action.children) : request, wrappers: [rpc, action].flatMap((each) => each?.name ?? []) };
}

function openReply(outer: Body): Opened {
  const reply = soleElement(outer, 'rpc-reply', NETCONF_NAMESPACE);
  if (!reply) return { body: outer, wrappers: [] };
  const error = reply.children.find(({ name, namespace }) => name === 'rpc-error' && namespace === NETCONF_NAMESPACE);
  if (error) throw new TextError('this reply holds an error, not the output of an operation', error.at);
  const isOk = soleElement(xml(reply.children), 'ok', NETCONF_NAMESPACE);
  return { body: xml(isOk ? [] : reply.children), wrappers: ['rpc-reply'], isParameters: true };
}

/** RFC 8040, 3.6.1 and 3.6.2. */
function openParameters(outer: Body, name: string, operation: DataSchema | undefined): Opened | undefined {
  const element = soleElement(outer, name, operation?.module.namespace);
  if (element) return { body: xml(element.children), wrappers: [name], isParameters: true };
  const object = soleMember(outer);
  const matches = operation ? object?.name === `${operation.module.name}:${name}` : object?.name.endsWith(`:${name}`);
  return object && matches ? { body: { format: 'json', object }, wrappers: [name], isParameters: true } : undefined;
}

/** RFC 5277, 4; RFC 8040, 6.4. */
function openNotification(outer: Body): Opened {
  const wrappers = ['notification'];
  const element = soleElement(outer, 'notification', NOTIFICATION_NAMESPACE);
  if (element) {
    const [eventTime, elements] = takeEventTime(element.children, element.at);
    return { body: xml(elements), wrappers, eventTime };
  }
  const member = soleMember(outer);
  if (!member || !JSON_NOTIFICATION.test(member.name)) return { body: outer, wrappers: [] };
  const [eventTime, children] = takeEventTime(member.children, member.at);
  return { body: { format: 'json', object: { ...member, children } }, wrappers, eventTime };
}

function takeEventTime<Node extends XmlElement | JsonNode>(nodes: readonly Node[], at: number): [string, Node[]] {
  const time = nodes.find(({ name }) => name === 'eventTime');
  if (!time) throw new TextError('the notification has no eventTime', at);
  const text = time.text.trim();
  if (!DATE_AND_TIME.test(text))
    throw new TextError('eventTime must be a date and time such as 2026-03-31T12:00:00Z', time.at);
  return [text, nodes.filter((node) => node !== time)];
}
