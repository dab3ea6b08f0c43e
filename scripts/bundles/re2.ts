import type { Bundle } from '../bundle';

/** Apart from cel.js, so that a program without regular expressions never loads it. */
export const bundle: Bundle = {
  file: 're2.js',
  esbuild: { stdin: { contents: "export { RE2JS } from 're2js';", resolveDir: __dirname } },
};
