// Places where an expression that fails lets a request through, so that a caller gains by leaving something out.
import { unguardedValue } from '../expressions';
import type { Field } from '../field';
import type { Inventory } from '../inventory';
import { alternatives, authorizations, below, rulesOf, trafficSections } from '../policies';
import type { LintProblem, LintRule } from '../rule';

function mayFail(expressionsOf: (inventory: Inventory) => Field[], describe: (missing: string) => LintProblem): LintRule {
  return (inventory, flag) => {
    for (const expression of expressionsOf(inventory)) {
      const missing = unguardedValue(expression);
      if (missing) {
        flag(expression, describe(missing));
      }
    }
  };
}

function conditionsWithoutFallback(inventory: Inventory): Field[] {
  const lists = ['extAuth', 'extProc', 'rateLimit'].flatMap(name => below(trafficSections(inventory), name, 'conditional'));
  return below(
    lists.filter(list => list.children.every(entry => entry.at('condition').exists)),
    '*',
    'condition',
  );
}

export const FAILING_EXPRESSION_RULES = [
  mayFail(
    inventory => rulesOf(authorizations(inventory), 'Deny'),
    missing => ({
      code: 'DenyFailsOpen',
      message: `without ${missing} this rule fails, and a Deny that fails denies nothing`,
      fix: 'use the action Require with the negation, which refuses when it fails',
    }),
  ),
  mayFail(conditionsWithoutFallback, missing => ({
    code: 'ConditionMaySkipPolicy',
    message: `without ${missing} this condition fails, and then none of these policies runs`,
    fix: 'end the list with an entry that has no condition, or decide the case with has() or default()',
  })),
  mayFail(
    inventory => below(alternatives(trafficSections(inventory), 'rateLimit'), 'global', 'descriptors', '*', 'entries', '*', 'expression'),
    missing => ({
      code: 'DescriptorMayBeDropped',
      message: `without ${missing} this descriptor is dropped and its limit does not apply, even under FailClosed`,
      fix: 'give it a fallback, as in default(..., "none")',
    }),
  ),
];
