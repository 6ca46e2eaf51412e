// Finds the configured certificates that are near their end, for RFC 9640's certificate-expiration.
import { Cursor } from '../data/cursor.js';
import { type DataNode, type Interior, instancesOf } from '../data/tree.js';
import { bytes, nodeOf, type Place } from '../model/navigate.js';
import { expiryOf } from '../pki/certificates.js';
import { certificatesIn } from '../tacacs/tls/material.js';

/** The first end at or below each node, so that a check visits only what is due. */
const firstEnds = new WeakMap<DataNode, number>();

function ownEnd(place: Place): number {
  try {
    const certificates = nodeOf(place, 'cert-data') ? certificatesIn(bytes(place, 'cert-data')).certificates : [];
    return Math.min(...certificates.map((certificate) => expiryOf(certificate).getTime()));
  } catch {
    return Infinity;
  }
}

function firstEnd(node: DataNode | undefined): number {
  if (node?.kind !== 'interior' && node?.kind !== 'entries') return Infinity;
  let end = firstEnds.get(node);
  if (end !== undefined) return end;
  end = node.kind === 'interior' ? ownEnd(new Cursor(node)) : Infinity;
  for (const below of node.kind === 'interior' ? node.children : node.entries) end = Math.min(end, firstEnd(below));
  // Each entry of a weak map slows the collector, and a container without certificates is quickly walked again.
  if (end !== Infinity || node.schema.kind !== 'container') firstEnds.set(node, end);
  return end;
}

export function* expiringBefore(time: number, place: Place): Generator<readonly [Place, Date]> {
  if (ownEnd(place) < time) yield [place, new Date(ownEnd(place))];
  for (const slot of place.node.children.filter((node) => firstEnd(node) < time))
    for (const node of instancesOf(slot))
      if (firstEnd(node) < time) yield* expiringBefore(time, new Cursor(node as Interior, place));
}
