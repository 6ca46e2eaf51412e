import type { NetconfClient } from '../../netconf/client/client.js';
import { TextError } from '../../text/source.js';
import { parseXml, type XmlElement } from '../../xml/parse.js';
import type { ReportedError } from '../suite/judge.js';

/** The server cannot be tested, or cannot be tested further. */
export class ServerError extends Error {
  override readonly name = 'ServerError';
}

export interface Reply {
  readonly errors: readonly ReportedError[];
  readonly data: XmlElement | undefined;
}

function textsOf(parent: XmlElement | undefined, name: string): string[] {
  return (parent?.children ?? []).filter((child) => child.name === name).map(({ text }) => text.trim());
}

export async function request(client: NetconfClient, operation: string): Promise<Reply> {
  const { children } = parseReply(await client.rpc(operation));
  const errors = children
    .filter((child) => child.name === 'rpc-error' && textsOf(child, 'error-severity')[0] !== 'warning')
    .map((error) => {
      const [tag = '', appTag, path, message] = ['tag', 'app-tag', 'path', 'message'].map(
        (field) => textsOf(error, `error-${field}`)[0],
      );
      return { tag, appTag, path, message: message?.replace(/\s+/g, ' ') };
    });
  if (children.length === 0) throw new ServerError('the server sent an empty reply');
  return { errors, data: children.find(({ name }) => name === 'data') };
}

/** Like `request`, for an operation that the run cannot do without. */
export async function demand(client: NetconfClient, operation: string, purpose: string): Promise<Reply> {
  const reply = await request(client, operation);
  const [error] = reply.errors;
  if (error) throw new ServerError(`the server refused to ${purpose}: ${error.message ?? error.tag}`);
  return reply;
}

function parseReply(xml: string): XmlElement {
  try {
    return parseXml(xml);
  } catch (error) {
    throw error instanceof TextError ? new ServerError(`the server's reply cannot be read: ${error.message}`) : error;
  }
}
