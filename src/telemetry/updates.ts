// push-update and push-change-update (RFC 8641, 3.7).
import type { Change } from '../data/diff.js';
import {
  type Entries,
  type Entry,
  entriesOf,
  holding,
  type Instance,
  type Interior,
  indexOf,
  keyOf,
  nodeAt,
  stepTo,
} from '../data/tree.js';
import { escapeText } from '../xml/write.js';
import { formatResourcePath, type InstancePath } from '../yang/instance-path.js';
import type { InteriorSchema, Schema } from '../yang/schema.js';
import { PUSH } from './errors.js';
import { type Content, contentOf } from './messages.js';

const NAMESPACE = `urn:ietf:params:xml:ns:yang:${PUSH}`;

interface Edit {
  readonly operation: 'create' | 'delete' | 'insert' | 'move' | 'replace';
  readonly path: InstancePath;
  readonly value: Instance | undefined;
  /** In a list that the user orders: its new position, and the entry before it. */
  readonly place?: { readonly position: number; readonly after: InstancePath | undefined };
}

export function pushUpdate(schema: Schema, id: number, tree: Interior): Content {
  const data = contentOf(schema, tree);
  return {
    xml: () =>
      `<push-update xmlns="${NAMESPACE}"><id>${id}</id><datastore-contents>${data.xml()}</datastore-contents></push-update>`,
    json: () => ({ [`${PUSH}:push-update`]: { id, 'datastore-contents': data.json() } }),
  };
}

/** Entries are placed last and from the front, so that the one which each follows is already where it belongs. */
export function editsOf(changes: readonly Change[], current: Interior): Edit[] {
  const edits = changes.map(({ operation, path, after }): Edit => {
    if (operation === 'update' || !after?.schema.orderedByUser)
      return { operation: operation === 'update' ? 'replace' : operation, path, value: after };
    const parent = path.slice(0, -1);
    const list = nodeAt(current, [...parent, { schema: after.schema }]) as Entries;
    const position = indexOf(list).get(keyOf(after as Entry)) ?? 0;
    const before = list.entries[position - 1];
    const place = { position, after: before && [...parent, stepTo(before)] };
    return operation === 'move'
      ? { operation, path, value: undefined, place }
      : { operation: 'insert', path, value: after, place };
  });
  return edits.sort((one, other) => (one.place?.position ?? -1) - (other.place?.position ?? -1));
}

function valueContent(schema: Schema, node: Instance): Content {
  const { schema: own } = node;
  const held = own.kind === 'list' || own.kind === 'leaf-list' ? entriesOf(own, [node as Entry]) : undefined;
  return contentOf(schema, holding(own.dataParent as InteriorSchema, held ?? node));
}

export function pushChangeUpdate(schema: Schema, id: number, patchId: number, edits: readonly Edit[]): Content {
  const parts = edits.map(({ operation, path, value, place }, index) => ({
    leaves: {
      'edit-id': String(index + 1),
      operation,
      target: formatResourcePath(path),
      point: place?.after && formatResourcePath(place.after),
      where: place && (place.after ? 'after' : 'first'),
    },
    value: value && valueContent(schema, value),
  }));
  return {
    xml() {
      const edit = parts.map(({ leaves, value }) => {
        const fields = Object.entries(leaves).map(([name, text]) =>
          text === undefined ? '' : `<${name}>${escapeText(text)}</${name}>`,
        );
        return `<edit>${fields.join('')}${value ? `<value>${value.xml()}</value>` : ''}</edit>`;
      });
      const patch = `<yang-patch><patch-id>${patchId}</patch-id>${edit.join('')}</yang-patch>`;
      return `<push-change-update xmlns="${NAMESPACE}"><id>${id}</id><datastore-changes>${patch}</datastore-changes></push-change-update>`;
    },
    json() {
      const patch = {
        'patch-id': String(patchId),
        edit: parts.map(({ leaves, value }) => ({ ...leaves, value: value?.json() })),
      };
      return { [`${PUSH}:push-change-update`]: { id, 'datastore-changes': { 'yang-patch': patch } } };
    },
  };
}
