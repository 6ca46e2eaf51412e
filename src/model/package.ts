import { fileURLToPath } from 'node:url';

/** A file or folder of the installed package. The bundles in dist/bin lie as deep as this module does. */
export function packagePath(path: string): string {
  return fileURLToPath(new URL(`../../${path}`, import.meta.url));
}
