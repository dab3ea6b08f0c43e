import type { Field } from './field';
import { groupBy, Inventory, view } from './inventory';
import type { Subject } from './subject';

const deploymentsByNamespace = view(inventory => groupBy(inventory.all('Deployment'), each => each.namespace));

/** The Deployment whose pods a Service selects. */
export function deploymentBehind(inventory: Inventory, service: Subject | undefined): Subject | undefined {
  const selector = service?.spec.at('selector').children ?? [];
  if (!service || selector.length === 0) {
    return undefined;
  }
  const isSelected = ({ spec }: Subject) => selector.every(({ key, value }) => spec.at('template', 'metadata', 'labels', key).value === value);
  const namesake = inventory.find('Deployment', service.namespace, service.name);
  return namesake && isSelected(namesake) ? namesake : deploymentsByNamespace(inventory).get(service.namespace)?.find(isSelected);
}

export function parametersOf(inventory: Inventory, gateway: Subject | undefined): Subject | undefined {
  return gateway && inventory.resolve(gateway.spec.at('infrastructure', 'parametersRef'), 'AgentgatewayParameters');
}

export function variable(env: readonly Field[], name: string): Field | undefined {
  return env.find(each => each.at('name').text === name);
}

/** The Gateways that agentgateway runs, as far as their class and parameters tell. */
export const proxyGateways = view(inventory =>
  inventory
    .all('Gateway')
    .filter(
      ({ spec }) =>
        spec.at('gatewayClassName').text?.includes('agentgateway') ||
        spec.at('infrastructure', 'parametersRef', 'kind').text === 'AgentgatewayParameters',
    ),
);
