/** Stated in docs/cli.md. */
export const LIMITS = {
  fileMebibytes: 64,
  nesting: 100,
  /** Values that aliases may add to one file. */
  aliasedValues: 250_000,
  /** Characters that aliases may add to one file. */
  aliasedCharacters: 64_000_000,
};
