import { Definition, fitsCall, parameterAt } from './definition';
import { ENCODING_FUNCTIONS } from './encoding';
import { GENERAL_FUNCTIONS } from './general';
import { HTTP_FUNCTIONS } from './http';
import { MATH_FUNCTIONS } from './math';
import { NETWORK_FUNCTIONS } from './network';
import { STRING_FUNCTIONS } from './strings';
import { TIME_FUNCTIONS } from './time';
import { fail, Failure, unsupported } from '../runtime/failure';
import { kindOf, ordinary, Value } from '../runtime/values';

/** Every function of the proxy by name, but for the macros. A name has several definitions where the receiver decides. */
export const FUNCTIONS: ReadonlyMap<string, readonly Definition[]> = [
  HTTP_FUNCTIONS, GENERAL_FUNCTIONS, STRING_FUNCTIONS, TIME_FUNCTIONS, ...NETWORK_FUNCTIONS, MATH_FUNCTIONS, ENCODING_FUNCTIONS,
].flatMap(group => Object.entries(group)).reduce(
  (table, [name, definition]) => table.set(name, [...table.get(name) ?? [], definition]),
  new Map<string, Definition[]>());

export function callFunction(name: string, receiver: Value | undefined, args: readonly Value[]): Value {
  const definitions = FUNCTIONS.get(name);
  if (!definitions) {
    throw new Failure('missing', `no such function: ${name}`);
  }
  const values = receiver === undefined ? args : [receiver, ...args];
  const fitting = definitions.filter(definition => fitsCall(definition, receiver !== undefined, values.length));
  if (fitting.length === 0) {
    // The proxy counts no arguments, and what it makes of a wrong call differs from function to function.
    unsupported(`${name}() called in this way`);
  }
  for (const definition of fitting) {
    const converted = argumentsFor(definition, values) ?? (definition.argumentStandsIn ? argumentsFor(definition, [args[0], ...args]) : undefined);
    if (converted) {
      return definition.run(...converted as never[]);
    }
  }
  return fail(`${name}() does not take ${values.map(kindOf).join(', ')}`);
}

/** Whether the function refuses its first operands, whatever the others are. */
export function refusesAlready(name: string, values: readonly Value[]): boolean {
  return FUNCTIONS.get(name)?.every(definition => !definition.argumentStandsIn && !argumentsFor(definition, values)) ?? false;
}

function argumentsFor(definition: Definition, values: readonly Value[]): Value[] | undefined {
  const accepts = (value: Value, position: number) => parameterAt(definition, position)?.includes(kindOf(value));
  const converted = values.map((value, position) => accepts(value, position) ? value : ordinary(value));
  return converted.every((value, position) => accepts(value, position) ?? true) ? converted : undefined;
}
