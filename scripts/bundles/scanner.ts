import type { Bundle } from '../bundle';

export const bundle: Bundle = {
  file: 'scanner.js.gz',
  esbuild: { entryPoints: ['src/guard/scanner/main.ts'] },
};
