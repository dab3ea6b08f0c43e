import { fail, unsupported } from './failure';
import { CelType, Cidr, Duration, Ip, isBytes, kindOf, NANOS_PER_SECOND, Timestamp, Uint, Value } from './values';

/** What `string()` gives. */
export function textOf(value: Value): string {
  if (typeof value === 'number') {
    return doubleText(value);
  }
  if (value instanceof Timestamp) {
    const fraction = ((value.nanos % NANOS_PER_SECOND) + NANOS_PER_SECOND) % NANOS_PER_SECOND;
    const date = new Date(Number((value.nanos - fraction) / 1_000_000n));
    return Number.isNaN(date.getTime()) ? unsupported('a date this far off') : `${date.toISOString().slice(0, -5)}${fractionText(fraction)}Z`;
  }
  if (value instanceof Duration) {
    const size = value.nanos < 0n ? -value.nanos : value.nanos;
    return `${value.nanos < 0n ? '-' : ''}${size / NANOS_PER_SECOND}${fractionText(size % NANOS_PER_SECOND)}s`;
  }
  if (value instanceof Uint || value instanceof CelType) {
    return value instanceof Uint ? String(value.value) : value.name;
  }
  if (isBytes(value)) {
    return Buffer.from(value).toString();
  }
  return typeof value === 'object' ? fail(`cannot convert ${kindOf(value)} to a string`) : String(value);
}

function fractionText(nanos: bigint): string {
  return `.${String(nanos).padStart(9, '0')}`.replace(/\.?0*$/, '');
}

/** Rust never writes an exponent. */
function doubleText(value: number): string {
  if (!Number.isFinite(value)) {
    return String(value).replace('Infinity', 'inf');
  }
  const [mantissa, exponent] = String(Math.abs(value)).split('e');
  const sign = value < 0 || Object.is(value, -0) ? '-' : '';
  if (exponent === undefined) {
    return sign + mantissa;
  }
  const digits = mantissa.replace('.', '');
  const power = Number(exponent);
  return sign + (power > 0 ? digits.padEnd(power + 1, '0') : `0.${'0'.repeat(-power - 1)}${digits}`);
}

export function addressText(address: Ip | Cidr): string {
  if (address instanceof Cidr) {
    return `${addressText(address.ip)}/${address.prefixLength}`;
  }
  const hex = address.value.toString(16).padStart(address.bits / 4, '0');
  if (address.bits === 32) {
    return Buffer.from(hex, 'hex').join('.');
  }
  return new URL(`http://[${hex.match(/.{4}/g)!.join(':')}]`).hostname.slice(1, -1);
}
