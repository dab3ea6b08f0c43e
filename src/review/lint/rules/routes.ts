import { NAMESPACE_NAME_LABEL } from '../../../core/network-policy';
import { callPaths, mcpPaths } from '../call-paths';
import type { Field } from '../field';
import { groupBy } from '../inventory';
import { specFields } from '../policies';
import type { LintRule } from '../rule';
import type { Subject } from '../subject';
import { proxyGateways } from '../workloads';

/** Absent where a listener admits all namespaces, or selects them by labels that only the cluster knows. */
function admittedBy(listener: Field): unknown[] | undefined {
  const namespaces = listener.at('allowedRoutes', 'namespaces');
  if ((namespaces.at('from').text ?? 'Same') === 'Same') {
    return [listener.owner.namespace];
  }
  const byName = namespaces
    .all('selector', 'matchExpressions', '*')
    .find(each => each.at('key').text === NAMESPACE_NAME_LABEL && each.at('operator').text === 'In');
  const names = byName?.all('values', '*') ?? namespaces.all('selector', 'matchLabels', NAMESPACE_NAME_LABEL);
  return namespaces.at('from').text === 'Selector' && names.length > 0 ? names.map(({ value }) => value) : undefined;
}

const routesAreAdmitted: LintRule = (inventory, flag) => {
  const admitted = new Map<Subject | undefined, Set<unknown>>();
  for (const gateway of proxyGateways(inventory).filter(each => each.statedNamespace)) {
    const lists = gateway.spec.all('listeners', '*').map(admittedBy);
    if (lists.every(Boolean)) {
      admitted.set(gateway, new Set(lists.flat()));
    }
  }
  for (const parentRef of specFields(
    inventory.all('HTTPRoute').filter(route => route.statedNamespace),
    'parentRefs',
    '*',
  )) {
    const gateway = inventory.resolve(parentRef, 'Gateway');
    const { namespace } = parentRef.owner;
    if (admitted.get(gateway)?.has(namespace) === false) {
      flag(parentRef, {
        code: 'RouteNotAdmitted',
        message: `${gateway} takes no routes from the namespace "${namespace}"`,
        fix: "add it to the listener's allowedRoutes, or to the gateway's admittedNamespaces",
      });
    }
  }
};

const backendsAreGranted: LintRule = (inventory, flag) => {
  const foreign = callPaths(inventory).filter(
    ({ route, backend }) => route.statedNamespace && backend?.kind === 'AgentgatewayBackend' && backend.namespace !== route.namespace,
  );
  const sources =
    foreign.length > 0 ? specFields(inventory.all('ReferenceGrant'), 'from', '*').filter(from => from.at('kind').text === 'HTTPRoute') : [];
  const granted = groupBy(
    sources.flatMap(from =>
      from.owner.spec
        .all('to', '*')
        .filter(to => to.at('kind').text === 'AgentgatewayBackend')
        .map(to => `${from.at('namespace').text} ${to.owner.namespace}/${to.at('name').text ?? '*'}`),
    ),
    key => key,
  );
  for (const { route, backend, backendRef } of foreign) {
    if (![backend?.name, '*'].some(name => granted.has(`${route.namespace} ${backend?.namespace}/${name}`))) {
      flag(backendRef, {
        code: 'ReferenceNotGranted',
        message: `no ReferenceGrant among these objects lets the route use ${backend}`,
        fix: `add one in the namespace "${backend?.namespace}"`,
      });
    }
  }
};

const sseHasItsPath: LintRule = (inventory, flag) => {
  for (const { rule } of mcpPaths(inventory).filter(path => path.rule.all('filters', '*', 'urlRewrite').length === 0)) {
    for (const path of rule.all('matches', '*', 'path', 'value').filter(({ text = '' }) => /.\/sse$/.test(text))) {
      flag(path, {
        code: 'TransportMismatch',
        message: 'clients get SSE only at exactly /sse, and streamable HTTP at this path',
        fix: 'rewrite the path to /sse, or give it a name that promises no SSE',
      });
    }
  }
};

export const ROUTE_RULES = [routesAreAdmitted, backendsAreGranted, sseHasItsPath];
