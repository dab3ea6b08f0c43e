import type { IConstruct } from 'constructs';
import { fail, show } from '../core/problems';
import { Synthesis } from '../core/synthesis';
import type { GatewaySummary } from '../dataplane/intent';
import { GuardConstruct } from './guard';
import type { GuardIntent } from './guard-intent';

/** The place that a gateway or route has for a guard. The proxy runs one processor for each. */
export class GuardSlot {
  private guard?: GuardConstruct;

  constructor(private readonly target: IConstruct, private readonly gateway: () => GatewaySummary | undefined) {}

  public get intent(): GuardIntent | undefined {
    return this.guard?._intent;
  }

  public add(guard: GuardConstruct): void {
    const { target, guard: first } = this;
    if (!(guard instanceof GuardConstruct) || guard.node.root !== target.node.root) {
      fail(target, { code: 'GuardNotFound', message: `addGuard takes a GuardConstruct of this app, but got ${show(guard)}`, fix: 'create the guard in this app and pass the construct' });
    }
    if (guard === first) {
      return;
    }
    guard._protect(this.gateway);
    this.guard = first ?? guard;
    if (first) {
      Synthesis.of(target).addStep(target, report => report.error({
        code: 'GuardrailsUnsupported',
        message: `the guard "${guard.name}" is added beside "${first.name}", but a gateway or route takes only one`,
        fix: 'merge their entityActions into one guard, or add one to the gateway and the other to its routes',
      }));
    }
  }
}
