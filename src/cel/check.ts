import { Checker } from './checker/checker';
import { memoized } from './memo';
import { CelPlace } from './places';
import type { CelProblem } from './problem';
import { parseCel } from './syntax/parse';

export { describeCelProblem } from './problem';
export type { CelProblem } from './problem';

function problemsOf(expression: string, place: CelPlace): CelProblem[] {
  const parsed = parseCel(expression);
  if ('problem' in parsed) {
    return [parsed.problem];
  }
  const checker = new Checker(expression, place);
  checker.checkResult(parsed.tree);
  return [...parsed.misreadings, ...checker.problems].sort((first, second) => first.offset - second.offset);
}

const CHECKS = new Map(Object.values(CelPlace).map(place => [place, memoized(expression => problemsOf(expression, place))]));

/** What would go wrong with the expression at that place, in the order of the text. Empty for a sound one. */
export function checkCel(expression: string, place: CelPlace): CelProblem[] {
  return [...CHECKS.get(place)!(expression)];
}
