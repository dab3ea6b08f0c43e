import { describeKinds, DYNAMIC, mayBe, oneOf, Shape } from './shapes';
import { nearest } from '../../core/problems';
import { FUNCTIONS } from '../functions';
import { Definition, fitsCall, parameterAt } from '../functions/definition';
import { CelPlace, PLACES } from '../places';
import type { CelProblem } from '../problem';
import { attempt, Failure } from '../runtime/failure';
import { regexFault } from '../runtime/regex';
import { Call, MACROS, stringOf } from '../syntax/tree';

/** Functions of other CEL dialects. */
const ELSEWHERE = new Map([
  ['bool', 'compare instead, as in x == "true"'],
  ['dyn', 'leave it out'],
  ['bind', 'write value.with(x, ...)'],
  ['format', 'join the parts with +'],
  ['includes', 'write contains()'],
  ['toLowerCase', 'write lowerAscii()'],
  ['toUpperCase', 'write upperAscii()'],
  ['now', 'read request.startTime'],
  ['has', 'write has(a.b), with one field'],
]);

/** Functions that parse their one argument, so that a literal can be tried at once. */
const PARSERS = new Set(['cidr', 'ip', 'duration', 'timestamp']);

/** The shape of a call's result, given the shapes of its receiver and arguments. */
export function checkCall(call: Call, shapes: readonly Shape[], place: CelPlace, problems: CelProblem[]): Shape {
  const { name, offset } = call;
  const refuse = (message: string, fix: string) => {
    problems.push({ message, fix, offset });
    return DYNAMIC;
  };
  const definitions = FUNCTIONS.get(name);
  if (!definitions) {
    const meant = nearest(name, [...FUNCTIONS.keys(), ...MACROS]);
    return refuse(`the proxy has no function ${name}()`, ELSEWHERE.get(name) ?? (meant ? `write ${meant}()` : 'use one that docs/cel.md lists'));
  }
  const fitting = definitions.filter(definition => fitsCall(definition, call.receiver !== undefined, shapes.length));
  if (fitting.length === 0 && name.startsWith('get') && shapes.length === 2) {
    return refuse(`${name}() ignores a time zone`, 'add the offset yourself, as in (request.startTime + duration("2h"))');
  }
  const usage = () => `write ${definitions.map(definition => signature(name, definition)).join(' or ')}`;
  if (fitting.length === 0) {
    return refuse(`${name}() is not called in this way`, usage());
  }
  const match = fitting.find(definition => shapes.every((shape, position) => mayBe(shape, parameterAt(definition, position))));
  if (!match) {
    return refuse(`${name}() does not take ${shapes.map(shape => describeKinds(shape.kinds)).join(', ')}`, usage());
  }
  if (name.startsWith('flatten') && !PLACES[place].flattens) {
    return refuse(`${name}() does nothing in ${place}`, 'use toJson(), or leave it out');
  }
  checkLiteral(call, match, problems);
  return name === 'default' || name === 'coalesce' ? oneOf(shapes) : { kinds: match.result };
}

function checkLiteral({ name, args }: Call, definition: Definition, problems: CelProblem[]): void {
  const text = stringOf(args[0]);
  if (text === undefined) {
    return;
  }
  const { offset } = args[0];
  const fault = name === 'matches' || name === 'regexReplace' ? regexFault(text) : undefined;
  if (fault) {
    problems.push({ message: `invalid regular expression: ${fault}`, fix: 'use RE2 syntax, which has no look-around and no back-references', offset });
  }
  const parsed = PARSERS.has(name) ? attempt(() => definition.run(text as never)) : undefined;
  if (parsed instanceof Failure) {
    problems.push({ message: parsed.message, fix: `correct the argument of ${name}()`, offset });
  }
}

function signature(name: string, { style, parameters, optional = 0, variadic }: Definition): string {
  const names = parameters.map((kinds, position) => `<${kinds?.join(' or ') ?? 'value'}>${position >= parameters.length - optional ? '?' : ''}`);
  const receiver = style === 'method' ? `${names.shift()}.` : '';
  return `${receiver}${name}(${names.join(', ')}${variadic ? ', ...' : ''})`;
}
