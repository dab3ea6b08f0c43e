import type { Field } from './field';
import { groupBy, Inventory, referredId, view } from './inventory';
import { below, policiesOn, specFields, targetIdsOf } from './policies';
import type { Subject } from './subject';

/** One way for a request through a gateway and a rule of a route to a backend, with the policies that it meets. */
export interface CallPath {
  readonly gatewayId: string;
  readonly gateway?: Subject;
  readonly route: Subject;
  readonly rule: Field;
  readonly backendRef: Field;
  readonly backend?: Subject;
  readonly gatewayPolicies: readonly Subject[];
  readonly routePolicies: readonly Subject[];
  /** The gateway's, then the route's. */
  readonly traffic: readonly Field[];
  /** What the backend holds inline, then what is attached anywhere on the way. */
  readonly backendSections: readonly Field[];
  readonly mcpAuthorizations: readonly Field[];
}

export interface McpPath extends CallPath {
  readonly backend: Subject;
}

function pathsOf(inventory: Inventory, route: Subject, parentRef: Field, rule: Field): CallPath[] {
  const gatewayId = referredId(parentRef, 'Gateway');
  const gateway = inventory.resolve(parentRef, 'Gateway');
  const gatewayPolicies = policiesOn(inventory, gatewayId, listener => listener === (parentRef.at('sectionName').text ?? listener));
  const routePolicies = policiesOn(inventory, route.id, name => name === rule.at('name').text);

  return rule.all('backendRefs', '*').flatMap(backendRef => {
    const backend = inventory.resolve(backendRef, 'Service');
    const isBackendObject = backend?.kind === 'AgentgatewayBackend';
    const policies = [...routePolicies, ...(isBackendObject ? policiesOn(inventory, backend.id) : []), ...gatewayPolicies];
    if (route.isUntouched && backend?.isUntouched && policies.every(policy => policy.isUntouched)) {
      return [];
    }
    const traffic = specFields([...gatewayPolicies, ...routePolicies], 'traffic');
    const backendSections = [...(isBackendObject ? backend.spec.all('policies') : []), ...specFields(policies, 'backend')];
    const mcpAuthorizations = below(backendSections, 'mcp', 'authorization');
    return { gatewayId, gateway, route, rule, backendRef, backend, gatewayPolicies, routePolicies, traffic, backendSections, mcpAuthorizations };
  });
}

/** Less those that are wholly as this library rendered them. */
export const callPaths = view(inventory =>
  inventory
    .all('HTTPRoute')
    .flatMap(route =>
      route.spec
        .all('parentRefs', '*')
        .flatMap(parentRef => route.spec.all('rules', '*').flatMap(rule => pathsOf(inventory, route, parentRef, rule))),
    ),
);

export function servesMcp(path: CallPath): path is McpPath {
  return path.backend?.kind === 'AgentgatewayBackend' && path.backend.spec.at('mcp').exists;
}

export const mcpPaths = view(inventory => callPaths(inventory).filter(servesMcp));

const pathsByPart = view(inventory => [
  groupBy(callPaths(inventory), path => path.gatewayId),
  groupBy(callPaths(inventory), path => path.route.id),
  groupBy(callPaths(inventory), path => path.backend?.id),
]);

/** The paths through a gateway, a route or a backend, or through the targets of a policy. */
export function pathsThrough(inventory: Inventory, subject: Subject): CallPath[] {
  const ids = subject.kind === 'AgentgatewayPolicy' ? targetIdsOf(inventory, subject) : [subject.id];
  return ids.flatMap(id => pathsByPart(inventory).flatMap(paths => paths.get(id) ?? []));
}

/** Whether the sections that a policy's requests meet pass `test`: on each of its paths, or, if none is known, on its targets. */
export function holdsAround(inventory: Inventory, policy: Subject, test: (sections: readonly Field[]) => boolean): boolean {
  const neighbours = [policy, ...targetIdsOf(inventory, policy).flatMap(id => policiesOn(inventory, id))];
  if (test([...specFields(neighbours, 'traffic'), ...specFields(neighbours, 'backend')])) {
    return true;
  }
  const paths = pathsThrough(inventory, policy);
  return paths.length > 0 && paths.every(path => test([...path.traffic, ...path.backendSections]));
}

/** Where the gateways of this library leave the caller's name for their routes. */
export const AGENT_ID = 'metadata.agent_id';

/** Whether a route has the shape that this library gives it, which promises more than agentgateway does by itself. */
export function isGoverned({ backend, backendSections, traffic }: McpPath): boolean {
  const proofs = [
    ...below(backendSections, 'transformation', 'request', 'set', '*', 'value'),
    ...below(traffic, 'authorization', 'policy', 'matchExpressions', '*'),
  ];
  return backend.isOurs || proofs.some(({ text }) => text?.startsWith(`has(${AGENT_ID})`));
}
