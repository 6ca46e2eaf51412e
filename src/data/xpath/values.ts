import { XPathError } from '../../yang/xpath/lex.js';
import type { Cursor } from '../cursor.js';
import type { TreeView } from '../view.js';

/** A node-set is in document order, without repeats. */
export type XPathValue = readonly Cursor[] | string | number | boolean;

export function toBoolean(value: XPathValue): boolean {
  return typeof value === 'object' ? value.length > 0 : Boolean(value);
}

export function toNodes(value: XPathValue): readonly Cursor[] {
  if (typeof value !== 'object') throw new XPathError(`a ${typeof value} stands where a node-set is needed`);
  return value;
}

export function stringValue(cursor: Cursor, view: TreeView): string {
  const { node } = cursor;
  const text =
    node.kind === 'leaf'
      ? node.value
      : view
          .children(cursor)
          .map((child) => stringValue(child, view))
          .join('');
  view.spend(1 + (text.length >> 6));
  return text;
}

export function toText(value: XPathValue, view: TreeView): string {
  if (typeof value === 'object') return value[0] ? stringValue(value[0], view) : '';
  const text = String(value);
  // XPath never writes an exponent.
  return typeof value === 'number' && text.includes('e')
    ? value.toLocaleString('en-US', { useGrouping: false, maximumSignificantDigits: 17 })
    : text;
}

export function toNumber(value: XPathValue, view: TreeView): number {
  if (typeof value === 'number' || typeof value === 'boolean') return Number(value);
  const text = toText(value, view).trim();
  view.spend(text.length >> 3);
  return /^-?(\d+(\.\d*)?|\.\d+)$/.test(text) ? Number(text) : Number.NaN;
}
