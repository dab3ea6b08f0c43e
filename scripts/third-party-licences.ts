import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';

const PACKAGE_FOLDER = /^.*node_modules\/(?:@[^/]+\/)?[^/]+/;

/** The licence texts of the packages that the given bundle inputs belong to. */
export function thirdPartyLicences(root: string, inputs: string[]): string {
  const folders = new Set(inputs.flatMap(input => PACKAGE_FOLDER.exec(input)?.[0] ?? []));
  return [...folders].sort().map(folder => licenceOf(join(root, folder))).join('\n\n');
}

function licenceOf(folder: string): string {
  const { name, version, license } = JSON.parse(readFileSync(join(folder, 'package.json'), 'utf8'));
  const texts = readdirSync(folder)
    .filter(file => /^(licen[cs]e|notice)/i.test(file))
    .map(file => readFileSync(join(folder, file), 'utf8').trim());
  return [`===== ${name} ${version} (${license}) =====`, ...texts].join('\n\n');
}
