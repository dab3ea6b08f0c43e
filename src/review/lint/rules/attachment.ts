// Policies that are accepted, and then apply to nothing.
import { nearest, show } from '../../../core/problems';
import { callPaths, pathsThrough, servesMcp } from '../call-paths';
import type { Field } from '../field';
import { groupBy, Inventory, referredId } from '../inventory';
import { attachments, below, isPreRouting, mcpTargets, specFields } from '../policies';
import type { LintRule } from '../rule';
import { GROUP_OF_KIND, isKnownKind, Subject } from '../subject';

/** Kinds that are usually kept beside their policies. */
const KEPT_NEARBY = ['Gateway', 'HTTPRoute', 'AgentgatewayBackend'];

const targetsExist: LintRule = (inventory, flag) => {
  let byName: Map<string | undefined, Subject[]> | undefined;
  for (const { policy, reference, target, targetId } of attachments(inventory)) {
    const kind = reference.at('kind').text ?? '';
    const group = reference.at('group');
    if (!isKnownKind(kind)) {
      continue;
    }
    if (group.text !== undefined && group.text !== GROUP_OF_KIND[kind] && kind !== 'Service') {
      flag(group, {
        code: 'PolicyIgnored',
        message: `there is no ${kind} in the group ${show(group.text)}`,
        fix: `write ${GROUP_OF_KIND[kind]}`,
      });
    } else if (!target && KEPT_NEARBY.includes(kind) && inventory.all(kind).length > 0) {
      byName ??= groupBy(inventory.subjects, each => `${each.kind} ${each.name}`);
      const [namesake] = byName.get(`${kind} ${reference.at('name').text}`) ?? [];
      if (!namesake || (namesake.statedNamespace && policy.statedNamespace)) {
        flag(reference.at('name'), {
          code: 'PolicyTargetNotFound',
          message: `there is no ${targetId} among these objects, and a policy without its target enforces nothing`,
          fix: namesake
            ? `move the policy to the namespace "${namesake.namespace}" of its target`
            : 'correct the name, or check the target together with its policy',
        });
      }
    }
  }
};

/** Absent where the sections cannot be told. */
function sectionsOf({ kind, spec }: Subject): Field[] | undefined {
  switch (kind) {
    case 'Gateway':
    case 'ListenerSet':
      return spec.all('listeners', '*', 'name');
    case 'HTTPRoute':
      return spec.all('rules', '*', 'name');
    case 'AgentgatewayBackend':
      return spec.at('mcp').exists && spec.all('mcp', 'targets', '*', 'selector').length === 0
        ? spec.all('mcp', 'targets', '*', 'name')
        : undefined;
    default:
      return undefined;
  }
}

const sectionsExist: LintRule = (inventory, flag) => {
  for (const { reference, target, section } of attachments(inventory)) {
    const names = section !== undefined && target ? sectionsOf(target)?.map(name => String(name.value)) : undefined;
    if (section !== undefined && names && !names.includes(section)) {
      const guess = nearest(section, names);
      flag(reference.at('sectionName'), {
        code: 'PolicySectionNotFound',
        message: `${target} has no section ${show(section)}, so the policy reports Attached and enforces nothing`,
        fix: guess ? `write ${guess}` : `remove sectionName${names.length > 0 ? `, or use one of ${names.join(', ')}` : ''}`,
      });
    }
  }
};

const listenerSetsTakeOnlyEarlyPolicies: LintRule = (inventory, flag) => {
  for (const { policy, reference } of attachments(inventory).filter(({ targetId }) => targetId.startsWith('ListenerSet '))) {
    if (policy.spec.at('backend').exists || (policy.spec.at('traffic').exists && !isPreRouting(policy))) {
      flag(reference, {
        code: 'PolicyIgnored',
        message: 'on a ListenerSet, the proxy looks up only traffic policies of the phase PreRouting',
        fix: 'set phase: PreRouting, or target the routes',
      });
    }
  }
};

function servicesOnlyBehindMcp(inventory: Inventory): Set<string> {
  const ids = new Set(below(mcpTargets(inventory), 'static', 'backendRef').map(reference => referredId(reference, 'Service')));
  callPaths(inventory).forEach(({ backendRef }) => ids.delete(referredId(backendRef, 'Service')));
  return ids;
}

const mcpTargetsIgnoreServicePolicies: LintRule = (inventory, flag) => {
  const onServices = attachments(inventory).filter(({ targetId }) => targetId.startsWith('Service '));
  const behindMcp = onServices.length > 0 ? servicesOnlyBehindMcp(inventory) : undefined;
  for (const { reference, targetId } of onServices.filter(each => behindMcp?.has(each.targetId))) {
    flag(reference, {
      code: 'PolicyIgnored',
      message: `${targetId} is the target of an MCP backend, for which the proxy never looks up a Service's policies`,
      fix: 'use an AgentgatewayPolicy on the AgentgatewayBackend, with the name of the target as sectionName',
    });
  }
};

const mcpPoliciesNeedMcpBackends: LintRule = (inventory, flag) => {
  for (const mcp of specFields(inventory.all('AgentgatewayPolicy'), 'backend', 'mcp').filter(
    ({ owner }) => owner.spec.at('targetRefs', 0, 'kind').text === 'HTTPRoute',
  )) {
    const paths = pathsThrough(inventory, mcp.owner);
    const mayServeMcp = paths.some(
      path =>
        servesMcp(path) || (!path.backend && (path.backendRef.at('kind').text ?? 'Service') !== 'Service') || path.backend?.kind === 'HTTPRoute',
    );
    if (paths.length > 0 && !mayServeMcp) {
      flag(mcp, {
        code: 'PolicyIgnored',
        message: `${paths[0].route} leads to no MCP backend, so the proxy does not read its messages and lets every call pass`,
        fix: 'point the route at an AgentgatewayBackend with spec.mcp',
      });
    }
  }
};

export const ATTACHMENT_RULES = [
  targetsExist,
  sectionsExist,
  listenerSetsTakeOnlyEarlyPolicies,
  mcpTargetsIgnoreServicePolicies,
  mcpPoliciesNeedMcpBackends,
];
