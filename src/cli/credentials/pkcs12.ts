// PKCS#12 (RFC 7292), with the RC2 and triple DES of old Windows exports, which Node's OpenSSL no longer has.
import forge from 'node-forge';

const { asn1, pki, pkcs12, util } = forge;
const derOf = (value: forge.asn1.Asn1): Buffer => Buffer.from(asn1.toDer(value).getBytes(), 'latin1');

function open(der: Buffer, passphrase: string): forge.pkcs12.Pkcs12Pfx {
  const parse = (): forge.asn1.Asn1 => asn1.fromDer(der.toString('latin1'), false);
  try {
    return pkcs12.pkcs12FromAsn1(parse(), false, passphrase);
  } catch (error) {
    if (/MAC could not/.test(String(error)) || util.encodeUtf8(passphrase) === passphrase) throw error;
    // The MAC, which has just passed, takes UTF-16. PBES2 takes UTF-8 (RFC 9579, 6), and the library does not convert.
    const withoutMac = parse();
    (withoutMac.value as unknown[]).length = 2;
    return pkcs12.pkcs12FromAsn1(withoutMac, false, util.encodeUtf8(passphrase));
  }
}

/** The library spells signatureAlgorithm anew, but it must equal the signed `signature` (RFC 5280, 4.1.1.2). */
function certificateOf(certificate: forge.pki.Certificate): forge.asn1.Asn1 {
  const whole = pki.certificateToAsn1(certificate);
  const members = whole.value as forge.asn1.Asn1[];
  const fields = members[0]?.value as forge.asn1.Asn1[];
  members[1] = fields.find(({ type }) => type === asn1.Type.SEQUENCE) as forge.asn1.Asn1;
  return whole;
}

/** The keys and certificates, in DER. None if the passphrase is wrong. */
export function unpackPkcs12(der: Buffer, passphrase: string): Buffer[] | undefined {
  try {
    const bags = open(der, passphrase).safeContents.flatMap(({ safeBags }) => safeBags);
    // The library decodes RSA, and leaves the rest as it is.
    return bags.flatMap((bag) => {
      const value = bag.key ? pki.privateKeyToAsn1(bag.key) : bag.cert ? certificateOf(bag.cert) : bag.asn1;
      return value ? derOf(value) : [];
    });
  } catch (error) {
    if (/password|decrypt/i.test(String(error))) return undefined;
    // The library refuses with a plain Error. Any other is it stumbling over an element, in words that help nobody.
    const reason = (error as Error).name === 'Error' ? (error as Error).message : 'it is damaged';
    throw new Error(`this PKCS#12 file cannot be read: ${reason}`);
  }
}
