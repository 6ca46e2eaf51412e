// Notifications as they go on the wire: RFC 5277, 4, and RFC 8040, 6.4.
import { encodeJson } from '../data/json-encode.js';
import type { Interior } from '../data/tree.js';
import { encodeXml } from '../data/xml-encode.js';
import type { JsonObject } from '../text/json.js';
import type { Schema } from '../yang/schema.js';

export type Encoding = 'xml' | 'json';
export type Marker = 'replayComplete' | 'notificationComplete';

/** The content of a notification. Only the encoding that is wanted is made. */
export interface Content {
  xml(): string;
  json(): JsonObject;
}

export function contentOf(schema: Schema, tree: Interior): Content {
  return { xml: () => encodeXml(schema, tree), json: () => encodeJson(schema, tree, { qualified: true }) };
}

export function markerOf(name: Marker): Content {
  return {
    xml: () => `<${name} xmlns="urn:ietf:params:xml:ns:netmod:notification"/>`,
    json: () => ({ [`nc-notifications:${name}`]: {} }),
  };
}

export function encodeNotification(encoding: Encoding, content: Content, time = new Date()): string {
  const eventTime = time.toISOString();
  if (encoding === 'json') return JSON.stringify({ 'ietf-restconf:notification': { eventTime, ...content.json() } });
  return `<notification xmlns="urn:ietf:params:xml:ns:netconf:notification:1.0"><eventTime>${eventTime}</eventTime>${content.xml()}</notification>`;
}

/** None for what is not a time. A Date has no leap second. */
export function parseTime(text: string): Date | undefined {
  const time = /^\d{4}-\d\d-\d\dT/.test(text) ? Date.parse(text.replace(/(T\d\d:\d\d):60/, '$1:59')) : Number.NaN;
  return Number.isNaN(time) ? undefined : new Date(time);
}
