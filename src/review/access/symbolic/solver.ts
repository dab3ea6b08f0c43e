import { Atom, atomsOf, Formula, keyOf, replaceAtoms } from './formula';
import { literal } from './patterns';
import { distinctTexts } from './string-classes';
import type { Open } from './terms';
import { Memo } from '../../../cel/memo';
import { Failure } from '../../../cel/runtime/failure';
import { CelMap, CelType, Duration, Optional, Timestamp, Uint, Value, wholeNumberOf } from '../../../cel/runtime/values';

/** Values for the open parts of a request. */
export type Example = readonly (readonly [subject: Open, value: Value | Failure])[];

const MOST_STEPS = 5_000;
const ABSENT = new Failure('missing', 'absent');
const OTHER_KINDS = [true, false, null, [], new CelMap([]), new Uint8Array(), new Timestamp(0n), new Duration(0n), new CelType('type'), new Optional(), NaN];

/**
 * Looks for a request that satisfies the formula. Open values count as independent of each other, so an example
 * may be one that no request gives; but "none" is certain.
 */
export function solve(formula: Formula): Example | 'none' | 'too hard' {
  const hopeless = new Set<string>();
  let gaveUp = false;

  const search = (rest: Formula): Example | undefined => {
    if (typeof rest === 'boolean') {
      return rest ? [] : undefined;
    }
    if (hopeless.has(keyOf(rest))) {
      return undefined;
    }
    const atoms = atomsOf(rest);
    const { subject } = atoms.find(atom => atom.subject.traits.string) ?? atoms[0];
    const cases = hopeless.size < MOST_STEPS ? casesOf(subject, atoms.filter(atom => atom.subject.text === subject.text)) : undefined;
    gaveUp ||= cases === undefined;
    for (const { value, holding } of cases ?? []) {
      const example = search(replaceAtoms(rest, atom => atom.subject.text === subject.text ? holding.has(atom.key) : atom));
      if (example) {
        return [[subject, value], ...example];
      }
    }
    hopeless.add(keyOf(rest));
    return undefined;
  };

  return search(formula) ?? (gaveUp ? 'too hard' : 'none');
}

/** A value, and the keys of the atoms that hold for it. */
interface Case {
  readonly value: Value | Failure;
  readonly holding: ReadonlySet<string>;
}

const knownCases = new Memo<Case[] | undefined>();

/** One value for each way in which the atoms can turn out. */
function casesOf(subject: Open, repeated: readonly Atom[]): Case[] | undefined {
  const byKey = new Map(repeated.map(atom => [atom.key, atom]));
  const { string, never } = subject.traits;
  return knownCases.get([string !== undefined, never === 'any string', ...byKey.keys()].join('\n'), () => {
    const atoms = [...byKey.values()];
    const values = distinctValues(subject, atoms);
    const cases = new Map<string, Case>();
    for (const value of values ?? []) {
      const outcomes = atoms.map(atom => atom.holdsFor(value));
      if (!cases.has(outcomes.join())) {
        cases.set(outcomes.join(), { value, holding: new Set(atoms.filter((_, index) => outcomes[index]).map(({ key }) => key)) });
      }
    }
    return values && [...cases.values()];
  });
}

/** Values such that every other behaves like one of them in all of these tests. */
function distinctValues(subject: Open, atoms: readonly Atom[]): (Value | Failure)[] | undefined {
  const tests = atoms.map(({ test }) => test);
  const groups = tests.flatMap(test => {
    if (test.kind === 'oneOf') {
      return [test.values.filter(value => typeof value === 'string').map(literal)];
    }
    return test.kind === 'pattern' ? [test.patterns] : [];
  });
  const distinctGroups = new Map(groups.filter(group => group.length > 0).map(group => [JSON.stringify(group), group]));
  const texts = distinctTexts([...distinctGroups.values()]);
  if (!texts || subject.traits.string) {
    return texts;
  }
  const constants = tests.flatMap(test => test.kind === 'oneOf' ? test.values : test.kind === 'order' ? [test.limit] : []);
  const strings = subject.traits.never === 'any string' ? [] : texts;
  return [...strings, ...numbersAround(constants), ...OTHER_KINDS, ABSENT];
}

/** Each constant, and a number in each gap, as every type that can hold it. */
function numbersAround(constants: readonly Value[]): Value[] {
  const numbers = constants.flatMap(value => typeof value === 'number' ? value : wholeNumberOf(value) === undefined ? [] : Number(wholeNumberOf(value)));
  const sorted = [...new Set([0, ...numbers])].sort((a, b) => a - b);
  const wholes = [...new Set([...numbers, 0].flatMap(number => [Math.floor(number), Math.floor(number) + 1, Math.ceil(number) - 1]))];
  const between = sorted.slice(1).map((number, index) => (number + sorted[index]) / 2);
  return [...wholes.map(BigInt), ...wholes.filter(whole => whole >= 0).map(whole => new Uint(BigInt(whole))), ...sorted, ...between, ...wholes];
}
