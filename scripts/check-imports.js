// Holds the imports of src/ against docs/architecture.md: the order of the folders, and no circles.
import { readdirSync, readFileSync } from 'node:fs';
import { posix } from 'node:path';

const YANG = ['text', 'xml', 'yang', 'data'];
const DATASTORE = [...YANG, 'model', 'limits', 'datastore'];
const CLIENT = ['pki', 'tacacs'];
/** What each folder may import besides itself. One that is not listed may import any but `cli`. */
const MAY_IMPORT = {
  text: [],
  xml: ['text'],
  yang: ['text', 'xml'],
  data: YANG,
  model: YANG,
  limits: ['text'],
  pki: ['text'],
  tacacs: ['pki', 'text'],
  lab: [...CLIENT, 'text'],
  aaa: [...CLIENT, 'text', 'limits'],
  host: [...CLIENT, 'text', 'limits', 'aaa'],
  datastore: DATASTORE,
  authentication: [...DATASTORE, ...CLIENT, 'aaa'],
  binding: [...DATASTORE, ...CLIENT, 'aaa', 'authentication'],
  telemetry: DATASTORE,
  netconf: [...DATASTORE, 'telemetry'],
  restconf: [...DATASTORE, 'telemetry'],
  conformance: [...DATASTORE, ...CLIENT, 'authentication', 'binding', 'netconf'],
};
/** Their subjects are recursive: types and values; XPath and `when`; a session, its connection and their pool. */
const MAY_CIRCLE = /^(yang|data|tacacs\/net)\//;

const root = new URL('../src/', import.meta.url);
const imports = new Map(
  readdirSync(root, { recursive: true })
    .filter((file) => file.endsWith('.ts'))
    .map((file) => {
      const named = readFileSync(new URL(file, root), 'utf8').matchAll(/(?:from |import\()'(\.[^']*)\.js'/g);
      return [file, Array.from(named, ([, path]) => posix.join(posix.dirname(file), `${path}.ts`))];
    }),
);

function reachableFrom(file) {
  const reached = new Set(imports.get(file));
  for (const next of reached) for (const further of imports.get(next) ?? []) reached.add(further);
  return reached;
}

const folderOf = (file) => file.split('/')[0];
const faults = [...imports].flatMap(([file, targets]) => {
  const own = folderOf(file);
  const isAllowed = (folder) => folder === own || (MAY_IMPORT[own]?.includes(folder) ?? folder !== 'cli');
  return [
    ...targets.filter((target) => !isAllowed(folderOf(target))).map((target) => `${file} may not import ${target}`),
    ...(!MAY_CIRCLE.test(file) && reachableFrom(file).has(file) ? [`${file} is in a circle of imports`] : []),
  ];
});
const knowsYang = [...reachableFrom('agent/planes.ts')].filter((file) => /^(xml|yang|data)\//.test(file));
faults.push(...knowsYang.map((file) => `${file} is imported by the login plane`));
for (const fault of faults) console.error(`src/${fault}`);
process.exitCode = faults.length > 0 ? 1 : 0;
