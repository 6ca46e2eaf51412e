// Seeded mutation of RFC 7951 instances, and their spelling as XML. Nothing here uses the engine's codecs.
import fc from 'fast-check';

const ODD_VALUES = [
  ...[
    0,
    1,
    -1,
    2,
    5,
    8,
    49,
    127,
    128,
    255,
    256,
    65535,
    65536,
    2 ** 31,
    2 ** 32,
    1.5,
    true,
    false,
    null,
    [null],
    [],
    {},
  ],
  ...[
    '',
    ' ',
    '0',
    '-0',
    '+7',
    '007',
    '0x10',
    '1e2',
    '1.',
    '.5',
    '1.50',
    '0.001',
    '100.01',
    '9223372036854775808',
    '-9.223372036854775808',
  ],
  ...[
    'true',
    'True',
    'a',
    'x',
    'xa',
    'abcdefgh',
    'none',
    'red',
    'green',
    'gone',
    '1',
    'a a',
    'a  c b',
    'é',
    'a\tb',
    'a\nb',
    '$a^',
    ']]>',
    '\u00A07',
  ],
  ...[
    'AQ==',
    'AR==',
    'AQ',
    'AQIDBAU=',
    'wolf',
    'ex-types:wolf',
    'ex-types:animal',
    'ex-types:dodo',
    'nowhere:dog',
    'ietf-tls-common:tls12',
  ],
  ...[
    '/ex-nodes:lists',
    '/ex-nodes:lists/item',
    "/ex-nodes:lists/pair[b='a'][a='1']",
    '/ex-nodes:lists/log[1]',
    '/ex-nodes:nothing',
  ],
  ...[
    '192.0.2.1',
    '192.0.2.256',
    '192.0.2.1%eth0',
    '2001:db8::1',
    '2001:DB8:0::1',
    '2001:db8:::1',
    '::',
    'a..b',
    'example.',
    'authorization',
  ],
];

const isObject = (value) => typeof value === 'object' && value !== null && !Array.isArray(value);
const isScalar = (value) => typeof value !== 'object' || value === null || value[0] === null;

/** Every member and entry, with its holder and its path without positions. */
function places(holder, path = '') {
  return Object.keys(holder).flatMap((key) => {
    const here = { holder, key, path: Array.isArray(holder) ? `${path}[]` : `${path}/${key}`, value: holder[key] };
    return isScalar(here.value) ? [here] : [here, ...places(here.value, here.path)];
  });
}

function mutateOnce(instance, donors, pick) {
  const all = places(instance);
  const any = (test) => pick(all.filter(test));
  const set = (place, value) => {
    if (place) place.holder[place.key] = structuredClone(value(place));
  };
  const scalar = () => any(({ value }) => isScalar(value));
  const list = () => any(({ value }) => Array.isArray(value) && value[0])?.value;
  const remove = ({ holder, key } = { holder: {} }) =>
    Array.isArray(holder) ? holder.splice(key, 1) : delete holder[key];
  const tweak = ({ value }) =>
    typeof value === 'number'
      ? pick([value + 1, value - 1, -value, String(value)])
      : pick([
          `${value}0`,
          `0${value}`,
          ` ${value}`,
          `${value}\n`,
          `${value}`.toUpperCase(),
          `${value}`.slice(1),
          `${value}`.replace(/.*:/, ''),
        ]);
  const graft = () => {
    const target = any(({ value }) => isObject(value));
    const donor = pick(donors.filter(({ path, key }) => path === `${target?.path}/${key}`));
    if (donor) target.value[donor.key] = structuredClone(donor.value);
  };
  pick([
    () => remove(pick(all)),
    () => remove(scalar()),
    () => set(scalar(), () => pick(ODD_VALUES)),
    () => set(scalar(), () => pick(ODD_VALUES)),
    () => set(scalar(), tweak),
    () =>
      set(
        scalar(),
        ({ value }) =>
          pick(donors.filter((donor) => typeof donor.value === typeof value && isScalar(donor.value)))?.value ?? value,
      ),
    () => set(pick(all), ({ value }) => pick([[value], {}, []])),
    graft,
    graft,
    () => list()?.reverse(),
    () => {
      const entries = list();
      const copy = structuredClone(entries && pick(entries));
      if (isObject(copy)) copy[Object.keys(copy)[0]] = pick(['c', 'd', 3, Object.values(copy)[0]]);
      entries?.push(isObject(copy) ? copy : pick([copy, 7, 'c']));
    },
    () => {
      const place = any(({ holder }) => isObject(holder));
      if (!place) return;
      remove(place);
      place.holder[pick([place.key, place.key, place.key.replace(/.*:/, ''), 'hidden', 'dropped', 'seen'])] =
        place.value;
    },
  ])();
}

function toXml(object, namespaces, declarations = '') {
  const text = (value) =>
    String(value ?? '')
      // In XML every name of an instance-identifier has a prefix.
      .replace(/^\/([\w-]+):.*/s, (path, module) => path.replace(/([/[])(?=[a-z][\w-]*(?![\w:-]))/g, `$1${module}:`))
      .replace(/[&<>"]/g, (char) => `&#${char.charCodeAt(0)};`);
  const element = (member, value, metadata) => {
    const [name, module] = member.split(':').reverse();
    let tag = `${name}${module ? ` xmlns="${namespaces.get(module)}"` : ''}${declarations}`;
    for (const [key, given] of Object.entries(isObject(metadata) ? metadata : {})) tag += ` ${key}="${text(given)}"`;
    return `<${tag}>${isObject(value) ? toXml(value, namespaces) : text(value)}</${name}>`;
  };
  return Object.entries(object)
    .filter(([member]) => !member.startsWith('@'))
    .flatMap(([member, value]) =>
      [value]
        .flat()
        .map((entry, index) => element(member, entry, entry?.['@'] ?? [object[`@${member}`]].flat()[index])),
    )
    .join('');
}

/** The seeds unchanged in both encodings, then mutants of them, `count` in all. */
export function makeCases(seeds, schema, count, seed) {
  const namespaces = new Map(schema.modules.map(({ name, namespace }) => [name, namespace]));
  const donors = seeds.flatMap(({ instance }) => places(instance));
  const dice = fc.sample(fc.noBias(fc.array(fc.nat(), { minLength: 24, maxLength: 24 })), { seed, numRuns: count });
  return dice.map((rolls, index) => {
    const pick = (items) => items[rolls.pop() % items.length];
    const { type, instance: original } = seeds[(index >> 1) % seeds.length];
    const instance = JSON.parse(JSON.stringify(original));
    const isSeed = index < seeds.length * 2;
    for (let left = isSeed ? 0 : pick([1, 1, 1, 2, 2, 3]); left > 0; left--) mutateOnce(instance, donors, pick);
    const json = JSON.stringify(instance);
    const declarations = [...namespaces]
      .map(([name, uri]) => (json.includes(`${name}:`) ? ` xmlns:${name}="${uri}"` : ''))
      .join('');
    const xml = index % 2 === 1 && toXml(instance, namespaces, declarations);
    // A mutation may cut a character in two, and a file cannot hold the half.
    return {
      type,
      isSeed,
      withDefaults: pick([true, false]),
      format: xml ? 'xml' : 'json',
      text: (xml || json).toWellFormed(),
    };
  });
}
