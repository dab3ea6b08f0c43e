// Changes that open a way around the routes, or that the model cannot follow.
import type { Change } from './change';
import { phrase } from './prose';
import { digestOf } from '../access/symbolic/terms';
import { Cluster, nameOf, namespaceOf, selects, titleOf } from '../access/topology/cluster';
import { workloadsIn } from '../access/topology/services';
import type { KubeObject, LabelSelector } from '../access/topology/shapes';

interface ParametersSpec {
  readonly rawConfig?: { config?: { customFunctions?: unknown } };
}

const OTHER_ROUTING = ['GRPCRoute', 'TCPRoute', 'TLSRoute', 'ListenerSet', 'XListenerSet'];

function lostNetworkPolicies(before: Cluster, after: Cluster): Change[] {
  return before.all<{ podSelector?: LabelSelector }>('NetworkPolicy')
    .filter(policy => !after.get(policy.kind, namespaceOf(policy), policy.metadata.name))
    .filter(policy => {
      const confined = (cluster: Cluster) =>
        workloadsIn(cluster, namespaceOf(policy)).some(({ spec }) => selects(policy.spec?.podSelector ?? {}, spec?.template?.metadata?.labels));
      // Pods that neither version shows may be there all the same.
      return confined(after) || !confined(before);
    })
    .map(policy => ({
      effect: 'unclear', topic: 'network', agents: [], routes: [], sentence: phrase`The NetworkPolicy ${nameOf(policy)} went away, which may open a way around the gateway.`,
    }));
}

/** The part of the object that can route or authorize, if it has one. */
function unmodelledPart(object: KubeObject | undefined): unknown {
  if (object?.kind !== 'AgentgatewayParameters') {
    return object?.spec;
  }
  const { config, ...routing } = (object.spec as ParametersSpec | undefined)?.rawConfig ?? {};
  return Object.keys(routing).length > 0 || config?.customFunctions ? [routing, config?.customFunctions] : undefined;
}

function unmodelledChanges(before: Cluster, after: Cluster): Change[] {
  return [...OTHER_ROUTING, 'AgentgatewayParameters'].flatMap(kind => after.all(kind))
    .filter(object => digestOf(unmodelledPart(object)) !== digestOf(unmodelledPart(before.get(object.kind, namespaceOf(object), object.metadata.name))))
    .map(object => ({ effect: 'unclear', topic: 'other', agents: [], routes: [], sentence: phrase`${titleOf(object)} changed in a way that the model cannot follow.` }));
}

export function objectChanges(before: Cluster, after: Cluster): Change[] {
  return [...lostNetworkPolicies(before, after), ...unmodelledChanges(before, after)];
}
