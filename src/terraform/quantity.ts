const DECIMAL = ['n', 'u', 'm', '', 'k', 'M', 'G', 'T', 'P', 'E'];
const BINARY = ['', 'Ki', 'Mi', 'Gi', 'Ti', 'Pi', 'Ei'];
const NANOS = 10n ** 9n;

const QUANTITY = /^\+?(?=\.?\d)(\d*)\.?(\d*)(?:([KMGTPE]i)|([numkMGTPE])|[eE]([-+]?\d{1,2}))?$/;

/** Divides by `base` as often as that leaves a whole number, and `limit` times at most. */
function reduced(value: bigint, base: bigint, limit: number): [bigint, number] {
  let times = 0;
  for (; times < limit && value % base === 0n; times++) {
    value /= base;
  }
  return [value, times];
}

/** A quantity as the API server writes it back, such as `1` for `1000m` and `1Gi` for `1024Mi`. Other text is left alone. */
export function canonicalQuantity(text: string): string {
  const match = QUANTITY.exec(text);
  if (!match) {
    return text;
  }
  const [, whole, fraction, binary, decimal, exponent] = match;
  const powerOfTen = (exponent ? Number(exponent) : 3 * DECIMAL.indexOf(decimal ?? '') - 9) + 9 - fraction.length;
  const scaled = BigInt(whole + fraction) * 1024n ** BigInt(BINARY.indexOf(binary ?? ''));
  const unit = 10n ** BigInt(Math.abs(powerOfTen));
  const nanos = powerOfTen >= 0 ? scaled * unit : (scaled + unit - 1n) / unit;
  if (nanos === 0n) {
    return '0';
  }
  if (binary && nanos % NANOS === 0n && nanos >= 1024n * NANOS) {
    const [count, power] = reduced(nanos / NANOS, 1024n, BINARY.length - 1);
    return `${count}${BINARY[power]}`;
  }
  const [count, power] = reduced(nanos, 1000n, DECIMAL.length - 1);
  return `${count}${exponent && DECIMAL[power] ? `e${3 * power - 9}` : DECIMAL[power]}`;
}
