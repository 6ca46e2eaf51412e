import { mkdirSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { fileLabel, isListable } from '../../conformance/library/listing.js';
import { fetchLibrary, fetchModules, libraryOfHello } from '../../conformance/live/fetch-modules.js';
import { printable, systemReason } from '../../text/wording.js';
import { count } from '../shared/findings.js';
import { Exit, Failure, remark } from '../shared/outcome.js';
import { print } from '../shared/output.js';
import type { LoginFlags } from './login-options.js';
import { Progress } from './progress.js';
import { withSession } from './server-session.js';

const LIBRARY_FILE = 'yang-library.xml';

/** Saves a server's modules and its library in a directory. */
export async function fetchSchema(directory: string, flags: LoginFlags & { readonly server: string }): Promise<void> {
  const libraryFile = join(directory, LIBRARY_FILE);
  const progress = new Progress();
  const { saved, refused } = await withSession(flags.server, flags, async (client) => {
    const library = await fetchLibrary(client);
    const { modules, xml } = library ?? libraryOfHello(client);
    if (modules.length === 0)
      throw new Failure(Exit.refused, 'the server has no YANG library, and its hello names no module');
    if (!library)
      remark('note: the server has no YANG library; its hello is saved instead, which need not name YANG 1.1 modules');
    try {
      mkdirSync(directory, { recursive: true });
      writeFileSync(libraryFile, `${xml}\n`);
    } catch (error) {
      throw new Failure(Exit.usage, `cannot write to ${directory}: ${systemReason(error)}`);
    }
    const names = new Set(modules.map(({ name }) => name));
    const deviations = modules.flatMap((module) => module.deviations).filter((name) => !names.has(name));
    const files = [
      ...modules.flatMap((module) => [module, ...module.submodules]),
      ...deviations.map((name) => ({ name, revision: undefined })),
    ];
    return fetchModules(client, files.filter(isListable), {
      directory,
      has: () => false,
      onFile: (file, done, total) => progress.show(`${done}/${total}`, fileLabel(file), done === total),
    }).finally(() => progress.clear());
  });
  for (const file of refused) remark(`error: the server did not hand over ${fileLabel(file)}: ${file.reason}`);
  if (refused.length > 0) process.exitCode = Exit.refused;
  print(`${printable(`saved ${count(saved, 'module')} and ${libraryFile}`)}\n`);
  remark(`to check a configuration: tacacs-agent validate --lenient --yang-library ${libraryFile} FILE`);
}
