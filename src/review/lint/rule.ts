import type { LintCode } from './codes';
import type { Field } from './field';
import type { Inventory } from './inventory';
import type { Problem } from '../../core/problems';

export interface LintProblem extends Problem {
  readonly code: LintCode;
}

/** Reports a problem at a field. A waiver on the field's object silences it. */
export type Flag = (at: Field, problem: LintProblem) => void;

export type LintRule = (inventory: Inventory, flag: Flag) => void;
