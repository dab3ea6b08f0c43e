/* eslint-disable no-bitwise -- these are the proxy's bit functions */
import { BOOL, Definition, Definitions, DOUBLE, fn, INT, Kinds, NUMBER, WHOLE } from './definition';
import { extreme } from './general';
import { fail, unsupported } from '../runtime/failure';
import { int, isBytes, kindOf, Uint, Value, wholeNumberOf } from '../runtime/values';

type Whole = bigint | Uint;

const BITS: Kinds = ['int', 'uint', 'bytes'];

/** The low 64 bits, as the same kind of number as `model`. */
function like(model: Whole, bits: bigint): Whole {
  return model instanceof Uint ? new Uint(BigInt.asUintN(64, bits)) : BigInt.asIntN(64, bits);
}

function bitwise(combine: (left: bigint, right: bigint) => bigint): Definition {
  return fn([BITS, BITS], BITS, (left: Whole | Uint8Array, right: Whole | Uint8Array) => {
    if (isBytes(left) || isBytes(right)) {
      return unsupported('bit functions on bytes');
    }
    return kindOf(left) === kindOf(right) ? like(left, combine(wholeNumberOf(left)!, wholeNumberOf(right)!)) : fail('cannot mix int and uint');
  });
}

function shift(move: (bits: bigint, by: bigint) => bigint): Definition {
  return fn([WHOLE, INT], WHOLE, (value: Whole, by: bigint) =>
    by < 0n ? fail('negative shift') : like(value, by < 64n ? move(BigInt.asUintN(64, wholeNumberOf(value)!), by) : 0n));
}

function numericExtreme(sign: 1 | -1): Definition {
  return fn([['int', 'uint', 'double', 'list']], NUMBER, (...args: Value[]) => {
    const best = extreme(sign, args);
    return NUMBER!.includes(kindOf(best)) ? best : fail('expected numbers');
  }, { variadic: true });
}

function abs(value: Whole | number): Value {
  return typeof value === 'number' ? Math.abs(value) : typeof value === 'bigint' && value < 0n ? int(-value) : value;
}

function signOf(value: Whole | number): Value {
  return typeof value === 'number' ? Math.sign(value) + 0 : like(value, BigInt(Math.sign(Number(wholeNumberOf(value)))));
}

export const MATH_FUNCTIONS: Definitions = {
  'math.least': numericExtreme(-1),
  'math.greatest': numericExtreme(1),
  'math.ceil': fn([DOUBLE], DOUBLE, Math.ceil),
  'math.floor': fn([DOUBLE], DOUBLE, Math.floor),
  'math.round': fn([DOUBLE], DOUBLE, (value: number) => Math.sign(value) * Math.round(Math.abs(value))),
  'math.trunc': fn([DOUBLE], DOUBLE, Math.trunc),
  'math.isInf': fn([DOUBLE], BOOL, (value: number) => Math.abs(value) === Infinity),
  'math.isNaN': fn([DOUBLE], BOOL, Number.isNaN),
  'math.isFinite': fn([DOUBLE], BOOL, Number.isFinite),
  'math.abs': fn([NUMBER], NUMBER, abs),
  'math.sign': fn([NUMBER], NUMBER, signOf),
  'math.sqrt': fn([NUMBER], DOUBLE, (value: Whole | number) => Math.sqrt(Number(wholeNumberOf(value) ?? value))),
  'math.bitAnd': bitwise((left, right) => left & right),
  'math.bitOr': bitwise((left, right) => left | right),
  'math.bitXor': bitwise((left, right) => left ^ right),
  'math.bitNot': fn([WHOLE], WHOLE, (value: Whole) => like(value, ~wholeNumberOf(value)!)),
  'math.bitShiftLeft': shift((bits, by) => bits << by),
  'math.bitShiftRight': shift((bits, by) => bits >> by),
};
