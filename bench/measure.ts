export function median(values: number[]): number {
  const sorted = [...values].sort((a, b) => a - b);
  return (sorted[Math.floor((sorted.length - 1) / 2)] + sorted[Math.floor(sorted.length / 2)]) / 2;
}

/** Prints a figure beside its target, and makes the benchmark fail if it is over. */
export function expectAtMost(what: string, actual: number, target: number): void {
  const met = actual <= target;
  console.log(`${met ? 'ok    ' : 'MISSED'} ${what}: ${actual.toFixed(2)} (at most ${target})`);
  if (!met) {
    process.exitCode = 1;
  }
}
