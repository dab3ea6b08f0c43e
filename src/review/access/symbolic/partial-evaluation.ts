// Evaluates CEL as far as the known parts of a request allow.
import { allOf, anyOf, Atom } from './formula';
import { binary, call, findsNothing, isFailing, opaque, openField, presence, strict, withTruth, Writer } from './operations';
import { opposite, truthOf } from './predicates';
import { isValue, Open, Term, withDigest } from './terms';
import { parseOnce } from '../../../cel/evaluate';
import { attempt, Failure } from '../../../cel/runtime/failure';
import { bind, interpret, Scope } from '../../../cel/runtime/interpreter';
import { CelMap, isList, Unknown, Value } from '../../../cel/runtime/values';
import { Call, childrenOf, Expression, Index, ListLiteral, Logical, Macro, MapLiteral, Select, Ternary } from '../../../cel/syntax/tree';

const NO_VARIABLES: Scope = () => undefined;

/** Lists and maps of literals, which may hold an entry for each agent. */
const constants = new WeakMap<Expression, Term>();

/** Every `Unknown` in the scope must be an `Open`. */
export function evaluatePartly(expression: string, scope: Scope): Term {
  const parsed = parseOnce(expression);
  if ('tree' in parsed) {
    return new Evaluation(scope, 0).of(parsed.tree);
  }
  return parsed.proxyRefuses
    ? new Failure('error', parsed.problem.message)
    : new Open(() => withDigest(expression, expression), ['syntax that only the proxy can read']);
}

const literalOf = (value: Value): Expression => ({ type: 'literal', offset: 0, value });

class Evaluation {
  /** `depth` counts the macros around the node, and names their variables. */
  constructor(private readonly scope: Scope, private readonly depth: number) {}

  public readonly of = (node: Expression): Term => {
    switch (node.type) {
      case 'literal': return node.value;
      case 'name': {
        const value = this.scope(node.name);
        return value === undefined ? attempt(() => interpret(node, NO_VARIABLES)) : value as Term;
      }
      case 'select': return this.select(node);
      case 'has': return presence(this.of(node.target), node.field, ([target]) => interpret({ ...node, target: literalOf(target) }, NO_VARIABLES));
      case 'index': return this.index(node);
      case 'binary': return binary(node.operator, this.of(node.left), this.of(node.right));
      case 'and': case 'or': return this.logical(node);
      case 'ternary': return this.ternary(node);
      case 'list': case 'map': return constants.get(node) ?? this.collection(node);
      case 'call': return this.call(node);
      case 'macro': return node.name === 'with' ? this.with(node) : this.comprehension(node);
      case 'not': case 'negate': {
        const operand = this.of(node.operand);
        const write: Writer = ([text]) => `${node.type === 'not' ? '!' : '-'}(${text})`;
        return strict([operand], write, ([value]) => interpret({ ...node, operand: literalOf(value) }, NO_VARIABLES),
          () => node.type === 'not' ? withTruth(opposite(truthOf(operand)), [operand], write) : undefined);
      }
    }
  };

  private select(node: Select): Term {
    const target = this.of(node.target);
    // A field of json(...) fails in a way of its own, which the interpreter knows.
    const inContext = (value: Value) => node.target.type === 'call' && !(value instanceof CelMap)
      ? interpret(node, this.scope)
      : interpret({ ...node, target: literalOf(value) }, NO_VARIABLES);
    return openField(target, node.field, '') ?? strict([target], ([text]) => `${text}.${node.field}`, ([value]) => inContext(value));
  }

  private index(node: Index): Term {
    const operands = [this.of(node.target), this.of(node.index)];
    const [target, index] = operands;
    const write: Writer = ([owner, key]) => `${owner}[${key}]`;
    if (findsNothing(target, index)) {
      return opaque([index], ([key]) => `nothing[${key}]`, { failing: true });
    }
    const mark = target instanceof CelMap ? '' : withDigest('', node.index.type);
    const compute = ([owner, key]: Value[]) => owner instanceof CelMap || isList(owner)
      ? interpret({ ...node, target: literalOf(owner), index: literalOf(key) }, NO_VARIABLES)
      : interpret(node, this.scope);
    return (typeof index === 'string' ? openField(target, index, mark) : undefined) ?? strict(operands, write, compute);
  }

  private logical(node: Logical): Term {
    const settling = node.type === 'or';
    const operands: Term[] = [];
    for (const operand of node.operands) {
      const term = this.of(operand);
      if (term === settling) {
        return settling;
      }
      if (term !== !settling) {
        operands.push(term);
      }
    }
    if (!operands.some(operand => operand instanceof Open)) {
      const last = operands[operands.length - 1];
      return operands.length === 0 ? !settling : last instanceof Failure ? last : new Failure('error', 'expected a bool');
    }
    const truths = operands.map(truthOf);
    const [forYes, forNo] = settling ? [anyOf, allOf] : [allOf, anyOf];
    const truth = { yes: forYes(truths.map(({ yes }) => yes)), no: forNo(truths.map(({ no }) => no)) };
    return withTruth(truth, operands, texts => `(${[...texts, !settling].join(settling ? ' || ' : ' && ')})`);
  }

  private ternary(node: Ternary): Term {
    const condition = this.of(node.condition);
    if (typeof condition === 'boolean') {
      return this.of(condition ? node.then : node.otherwise);
    }
    if (!(condition instanceof Open)) {
      return condition instanceof Failure ? condition : new Failure('error', 'expected a bool');
    }
    const operands = [condition, this.of(node.then), this.of(node.otherwise)];
    const write: Writer = ([test, then, otherwise]) => `(${test} ? ${then} : ${otherwise})`;
    if (!operands.slice(1).every(isTruthValued)) {
      return opaque(operands, write);
    }
    const [test, then, otherwise] = operands.map(truthOf);
    const side = (name: 'yes' | 'no') => anyOf([allOf([test.yes, then[name]]), allOf([test.no, otherwise[name]])]);
    return withTruth({ yes: side('yes'), no: side('no') }, operands, write);
  }

  private collection(node: ListLiteral | MapLiteral): Term {
    const children = childrenOf(node);
    const rebuilt = (items: Expression[]): Expression =>
      node.type === 'list' ? { ...node, items } : { ...node, entries: node.entries.map((_, index) => [items[2 * index], items[2 * index + 1]]) };
    const term = strict(children.map(this.of), texts => `${node.type === 'map' ? 'map' : ''}[${texts.join(', ')}]`,
      values => interpret(rebuilt(values.map(literalOf)), NO_VARIABLES));
    if (children.every(child => child.type === 'literal' || constants.has(child))) {
      constants.set(node, term);
    }
    return term;
  }

  private call(node: Call): Term {
    const args = node.args.map(this.of);
    const isLazy = node.receiver === undefined && (node.name === 'coalesce' || (node.name === 'default' && args.length === 2));
    if (!isLazy) {
      return call(node.name, node.receiver && this.of(node.receiver), args);
    }
    const isSkipped = (term: Term) => term === null || (node.name === 'coalesce' ? isFailing(term) : term instanceof Failure && term.kind === 'missing');
    const start = args.findIndex(argument => !isSkipped(argument));
    if (start < 0) {
      return node.name === 'coalesce' && args.includes(null) ? null : args.length > 0 ? args[args.length - 1] : new Failure('error', 'no argument');
    }
    const first = args[start];
    const isSettled = !(first instanceof Open) || first.traits.certain || (node.name === 'default' && start === 1);
    return isSettled ? first : opaque(args.filter((argument, index) => index >= start || argument === null), texts => `${node.name}(${texts.join(', ')})`);
  }

  private within(node: Macro, value: Value | Unknown): Evaluation {
    return new Evaluation(bind(this.scope, node.variable, value), this.depth + 1);
  }

  private with(node: Macro): Term {
    const target = this.of(node.target);
    if (target instanceof Failure || isFailing(target)) {
      return target;
    }
    const body = this.within(node, target).of(node.body);
    if (!(target instanceof Open) || target.traits.certain) {
      return body;
    }
    // Where the target is an error, so is the whole, whatever the body does.
    const write: Writer = ([value, result]) => `${value}.with(${result})`;
    const defined = new Atom(target, { kind: 'defined' });
    const { yes, no } = truthOf(body);
    const truth = { yes: allOf([defined, yes]), no: allOf([defined, no]) };
    return isTruthValued(body) ? withTruth(truth, [target, body], write) : opaque([target, body], write);
  }

  private comprehension(node: Macro): Term {
    const target = this.of(node.target);
    if (target instanceof Failure) {
      return target;
    }
    const result = isValue(target) ? attempt(() => interpret({ ...node, target: literalOf(target) }, this.scope)) : undefined;
    if (result !== undefined && !(result instanceof Failure && result.kind === 'unsupported')) {
      return result;
    }
    const item = new Open(() => `$${this.depth}`, []);
    const bodies = [...node.filter ? [node.filter] : [], node.body].map(this.within(node, item).of);
    const write: Writer = ([range, ...texts]) => `${range}.${node.name}(${item.text}, ${texts.join(', ')})`;
    const whole = opaque([target, ...bodies], write);
    return node.name === 'exists' ? existsOneOf(target, item, bodies[0], whole) ?? whole : whole;
  }
}

function isTruthValued(term: Term): boolean {
  return typeof term === 'boolean' || isFailing(term) || (term instanceof Open && term.traits.truth !== undefined);
}

/** `x.exists(a, a in ["b", "c"])` is a test for each value, so that a shorter list is seen to admit less. */
function existsOneOf(range: Term, item: Open, body: Term, whole: Open): Term | undefined {
  const { yes, no } = truthOf(body);
  if (!(yes instanceof Atom && no instanceof Atom && yes.subject === item && yes.test.kind === 'oneOf' && yes.gives && no.test === yes.test)) {
    return undefined;
  }
  const truths = yes.test.values.map(value => truthOf(opaque([range, value], ([list, wanted]) => `${list}.exists(a, a == ${wanted})`)));
  const truth = { yes: anyOf(truths.map(each => each.yes)), no: allOf(truths.map(each => each.no)) };
  return truths.length === 0 ? undefined : withTruth(truth, [whole], ([text]) => text);
}
