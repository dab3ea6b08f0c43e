import { Chart } from 'cdk8s';
import type { Construct } from 'constructs';
import { nameOf } from '../core/names';
import { checkProps, instanceOf } from '../core/rules';
import { Synthesis } from '../core/synthesis';
import type { NamespacedName } from '../dataplane/intent';
import { Collector, DEFAULT_COLLECTOR_NAMESPACE } from './collector';
import { collectorName, OBSERVABILITY_PROPS, ObservabilityStackProps } from './observability-props';

export interface ObservedGateway extends NamespacedName {
  readonly metricLabels: readonly string[];
}

/** An OpenTelemetry Collector that turns the calls through gateways into spans, counts and audit records. */
export class ObservabilityStack extends Chart {
  /** @internal */
  public readonly _collector: Collector;

  private readonly gateways: ObservedGateway[] = [];

  constructor(scope: Construct, id: string, props: ObservabilityStackProps = {}) {
    const namespace = props?.namespace ?? DEFAULT_COLLECTOR_NAMESPACE;
    super(scope, id, { namespace, labels: props?.labels });
    checkProps(this, OBSERVABILITY_PROPS, props);
    this._collector = new Collector(this, nameOf(this, props.name, collectorName), namespace, props.clusterDomain);
  }

  /** @internal */
  public _attach(gateway: ObservedGateway): void {
    this.gateways.push(gateway);
    Synthesis.of(this).changed();
  }
}

export const observabilityRule = instanceOf(ObservabilityStack, 'an ObservabilityStack');
