/** For each token the YAML parser asks the environment whether to print it, which is slow and would show what a Secret holds. */
export function withoutEnvironment<T>(action: () => T): T {
  const { env } = process;
  process.env = {};
  try {
    return action();
  } finally {
    process.env = env;
  }
}
