import { attempt, fail, Failure, unsupported } from './failure';
import { CelMap, isList, kindOf, ordinary, Value } from './values';
import type { Expression, Macro } from '../syntax/tree';

/** Evaluates `body` with the macro's variable bound to `value`. */
type Run = (body: Expression, value: Value) => Value;

export function runMacro(macro: Macro, target: Value, run: Run): Value {
  if (macro.name === 'with') {
    return run(macro.body, target);
  }
  const range = ordinary(target);
  const holdsFor = (condition: Expression) => (item: Value): boolean => {
    const result = run(condition, item);
    return typeof result === 'boolean' ? result : fail(`expected a bool, got ${kindOf(result)}`);
  };
  const test = holdsFor(macro.body);
  switch (macro.name) {
    case 'exists': return finds(range, test);
    case 'all': return !finds(range, item => !test(item));
    case 'exists_one': case 'existsOne': return itemsOf(range).filter(test).length === 1;
    case 'filter': return itemsOf(range).filter(test);
    case 'map': return (macro.filter ? itemsOf(range).filter(holdsFor(macro.filter)) : itemsOf(range)).map(item => run(macro.body, item));
    case 'mapValues': return new CelMap(entriesOf(range).map(([key, value]) => [key, run(macro.body, value)]));
    case 'filterKeys': return new CelMap(entriesOf(range).filter(([key]) => test(key)));
  }
}

function itemsOf(range: Value): readonly Value[] {
  return isList(range) ? range : range instanceof CelMap ? range.keys() : fail(`cannot iterate over ${kindOf(range)}`);
}

function entriesOf(range: Value): (readonly [Value, Value])[] {
  return range instanceof CelMap ? range.entries() : fail(`expected a map, got ${kindOf(range)}`);
}

/** The proxy stops at the first hit or error, and visits the keys of a map in no fixed order. */
function finds(range: Value, test: (item: Value) => boolean): boolean {
  if (isList(range)) {
    return range.some(test);
  }
  const results = itemsOf(range).map(key => attempt(() => test(key)));
  const failures = results.filter(result => result instanceof Failure);
  if (failures.length === 0) {
    return results.includes(true);
  }
  if (results.includes(true)) {
    unsupported('the result depends on the order of the keys of a map');
  }
  throw failures.find(failure => failure.kind === 'unsupported') ?? failures[0];
}
