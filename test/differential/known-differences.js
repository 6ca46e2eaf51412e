// Where libyang departs from the RFCs, or where they leave the choice. docs/yang.md lists the same.
import { isIPv6 } from 'node:net';
import { isDeepStrictEqual } from 'node:util';

const bothValid = ({ ours, theirs }) => ours.output && theirs.output;
const onlyWeRefuse = ({ ours, theirs }, fault) =>
  theirs.output && ours.error?.split('\n').every((line) => fault.test(line));

/** Whether the outputs agree once each member has gone through `blur`. */
const agreeApartFrom = (difference, blur) =>
  bothValid(difference) &&
  isDeepStrictEqual(...difference.shapes.map((shape) => JSON.parse(JSON.stringify(shape), blur)));

export const KNOWN_DIFFERENCES = [
  {
    name: 'libyang crashes on an invalid instance',
    covers: ({ ours, theirs }) => theirs.crashed && ours.error,
  },
  {
    name: 'content of anydata that no schema describes (RFC 7951, 5.5)',
    covers: (difference) =>
      agreeApartFrom(difference, (name, value) => (name === 'ex-nodes:opaque' ? Object.keys(value) : value)) ||
      (difference.ours.output?.['ex-nodes:opaque'] &&
        (difference.theirs.output?.unreadable ||
          /ex-nodes:opaque|"\/ex-types:|: \/ex-types:/.test(difference.theirs.error))),
  },
  {
    name: 'empty metadata (RFC 7952, 5.2)',
    covers: ({ ours, theirs, text }) =>
      ours.output && /"@[\w-]*":(\[?\{\}|\[\])/.test(text) && /attribute|metadata/i.test(theirs.error),
  },
  {
    name: 'an attribute without a namespace (RFC 7952, 5.1)',
    covers: (difference) =>
      onlyWeRefuse(difference, /is not a known annotation/) && / (?!xmlns)[a-z]+="/.test(difference.text),
  },
  {
    name: 'white space before an instance-identifier (RFC 7950, 14)',
    covers: (difference) => onlyWeRefuse(difference, /the value " \/.* is not an instance-identifier/),
  },
  {
    name: 'the case of a domain name (RFC 9911, 4)',
    covers: (difference) =>
      agreeApartFrom(
        difference,
        (name, value) => (/^(address|domain-name|hostname)$/.test(name) && value.toLowerCase?.()) || value,
      ),
  },
  {
    name: 'the canonical form of an IPv6 address (RFC 9911, 4)',
    covers: (difference) =>
      agreeApartFrom(difference, (_, value) =>
        typeof value === 'string' && isIPv6(value) ? new URL(`http://[${value}]`).host : value,
      ) ||
      (onlyWeRefuse(difference, /must be unique/) && /2001:DB8|TACACS\.EXAMPLE/.test(difference.text)),
  },
  {
    name: 'a leading zero, which libyang reads as octal in JSON (RFC 7950, 9.2.1)',
    covers: ({ format, text }) => format === 'json' && /"(?:[iu]64|nested)":"0[\dx]/.test(text),
  },
  {
    name: 'keys out of order in XML, which we tolerate (RFC 7950, 7.8.5)',
    covers: ({ ours, theirs }) => ours.output && /Invalid position of the key/.test(theirs.error),
  },
  {
    name: 'an identity derived from only one of several bases (RFC 7950, 9.10.2)',
    covers: (difference) => onlyWeRefuse(difference, /of "tame" is not derived from/),
  },
  {
    name: 'the order of keys in an instance-identifier (RFC 7950, 9.13.3)',
    covers: (difference) =>
      agreeApartFrom(difference, (_, value) => value?.replace?.("[b='a'][a='1']", "[a='1'][b='a']") ?? value),
  },
  {
    name: 'the member of a union, which only JSON can mark (RFC 7951, 6.10)',
    covers: (difference) =>
      difference.isRewritten && agreeApartFrom(difference, (name, value) => (name === 'mixed' ? String(value) : value)),
  },
  {
    name: 'an absent leaf, which libyang finds equal to an empty key (XPath 1.0, 3.4)',
    covers: (difference) =>
      onlyWeRefuse(difference, /"first-port" is .* which matches no/) &&
      /<name><\/name>|"name":""/.test(difference.text) &&
      !/<first[ >]|"first":/.test(difference.text),
  },
  {
    name: 'an empty container without presence whose "when" is false (RFC 7950, 7.5.1)',
    covers: ({ ours, theirs, text }) =>
      ours.output && /When condition.*rules\/den"/.test(theirs.error) && /"den":\{\}|<den><\/den>/.test(text),
  },
  {
    name: 'spare bits in base64 (RFC 7950, 9.8.2; RFC 4648, 3.5)',
    covers: (difference) => agreeApartFrom(difference, (_, value) => (value === 'AR==' ? 'AQ==' : value)),
  },
];
