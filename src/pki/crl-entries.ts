// The revokedCertificates of a CRL: RFC 5280, 5.1.2.6 and 5.3. There may be very many, so they stay as bytes.
import { children, contentAt, type Element, endAt, onlyElement, required, sequence, Tag } from './der.js';
import { ifReadable } from './errors.js';
import { readGeneralName } from './names.js';

/** The last arcs, below id-ce, of the entry extensions that are known. */
const [REASON_CODE, INVALIDITY_DATE, CERTIFICATE_ISSUER] = [0x15, 0x18, 0x1d];
export const Reason = { unspecified: 0, certificateHold: 6, removeFromCRL: 8 } as const;

/** The last arc of the OID at `at` if it lies directly below id-ce (2.5.29), or else -1. */
function arcAt(bytes: Buffer, at: number): number {
  return bytes[at + 1] === 3 && bytes[at + 2] === 0x55 && bytes[at + 3] === 0x1d ? (bytes[at + 4] ?? -1) : -1;
}

function withoutLeadingZeros(integer: Buffer): Buffer {
  let start = 0;
  while (integer[start] === 0 && start < integer.length - 1) start++;
  return integer.subarray(start);
}

function isIntegerAt(bytes: Buffer, at: number, wanted: Buffer): boolean {
  const content = contentAt(bytes, at);
  const start = endAt(bytes, at, bytes.length) - wanted.length;
  if (start < content) return false;
  for (let i = wanted.length - 1; i >= 0; i--) if (bytes[start + i] !== wanted[i]) return false;
  for (let i = content; i < start; i++) if (bytes[i] !== 0) return false;
  return true;
}

export class CrlEntries {
  /** Why the entries cannot be relied on, as the end of a sentence about the CRL. */
  defect: string | undefined;
  readonly #bytes: Buffer;
  /** Each certificateIssuer extension, which holds for its entry and those after it (5.3.3). */
  readonly #issuers: { readonly at: number; readonly extension: Buffer }[] = [];

  constructor(list: Element | undefined) {
    const bytes = list?.content ?? Buffer.alloc(0);
    this.#bytes = bytes;
    for (let at = 0, end = 0; at < bytes.length; at = end) {
      end = endAt(bytes, at, bytes.length);
      const serialEnd = endAt(bytes, contentAt(bytes, at), end);
      const dateEnd = serialEnd < end ? endAt(bytes, serialEnd, end) : end;
      if (dateEnd < end && bytes[dateEnd] === Tag.sequence) this.#noteExtensions(at, dateEnd, end);
    }
  }

  /** The reason code of each entry for this serial number, if `issuer` is that of the entry. */
  reasonsFor(serialNumber: Buffer, issuer: string): number[] {
    const [bytes, wanted] = [this.#bytes, withoutLeadingZeros(serialNumber)];
    const reasons: number[] = [];
    if (!bytes.includes(wanted)) return reasons;
    for (let at = 0, end = 0; at < bytes.length; at = end) {
      end = endAt(bytes, at, bytes.length);
      if (isIntegerAt(bytes, contentAt(bytes, at), wanted) && this.#isOf(issuer, at))
        reasons.push(this.#reasonIn(at, end));
    }
    return reasons;
  }

  #noteExtensions(entry: number, list: number, limit: number): void {
    const bytes = this.#bytes;
    try {
      for (let at = contentAt(bytes, list), end = 0; at < limit; at = end) {
        end = endAt(bytes, at, limit);
        const id = contentAt(bytes, at);
        const arc = arcAt(bytes, id);
        if (arc === REASON_CODE || arc === INVALIDITY_DATE) continue;
        const flag = endAt(bytes, id, end);
        if (arc === CERTIFICATE_ISSUER) this.#issuers.push({ at: entry, extension: bytes.subarray(at, end) });
        else if (bytes[flag] === Tag.boolean && bytes[contentAt(bytes, flag)] !== 0)
          this.defect ??= 'has an entry with a critical extension that is not known';
      }
    } catch {
      this.defect ??= 'has an entry that cannot be read';
    }
  }

  /** In doubt an entry counts, since it can only revoke. */
  #isOf(issuer: string, entry: number): boolean {
    const extension = this.#issuers.findLast(({ at }) => at <= entry)?.extension;
    const names = extension && ifReadable(() => sequence(extensionValue(onlyElement(extension))).map(readGeneralName));
    return names?.some(({ form, value }) => form === 'directoryName' && value === issuer) ?? true;
  }

  #reasonIn(at: number, end: number): number {
    const reason = ifReadable(() => {
      const [, , list] = children(onlyElement(this.#bytes.subarray(at, end)));
      const extension = list && children(list).find(({ content }) => arcAt(content, 0) === REASON_CODE);
      return extension && extensionValue(extension).content.at(-1);
    });
    return reason ?? Reason.unspecified;
  }
}

const extensionValue = (extension: Element): Element => onlyElement(required(children(extension).at(-1)).content);
