import { existsSync } from 'node:fs';
import { dirname, join } from 'node:path';

/** This file runs from src/core in the repository and from lib/src/core in the package. */
function packageRoot(folder: string): string {
  return existsSync(join(folder, 'package.json')) ? folder : packageRoot(dirname(folder));
}

/** The path of a file that the `bundle:all` task builds. */
export function bundlePath(file: string): string {
  return join(packageRoot(__dirname), 'bundles', file);
}
