import type { Bundle } from '../bundle';

/** cel-js is an ES module, which a consumer's plain jest cannot load. */
export const bundle: Bundle = {
  file: 'cel.js',
  esbuild: { stdin: { contents: "export * from '@marcbachmann/cel-js';", resolveDir: __dirname } },
};
