import type { DecodeOptions } from '../../data/assemble.js';

/** What an instance file may hold, and how each kind is read. */
export const CONTENT_OF_KIND = {
  config: 'config',
  data: 'data',
  get: 'data',
  'get-config': 'config',
  edit: 'edit',
  rpc: 'input',
  reply: 'output',
  notification: 'notification',
} as const satisfies Record<string, DecodeOptions['content']>;

export type Kind = keyof typeof CONTENT_OF_KIND;
export const KINDS = Object.keys(CONTENT_OF_KIND) as readonly Kind[];

export function isMessageKind(kind: Kind): boolean {
  return kind === 'rpc' || kind === 'reply' || kind === 'notification';
}
