// Policies that take each other's place.
import { callPaths, pathsThrough } from '../call-paths';
import { describePath, Field } from '../field';
import { attachments, attachmentsByTarget, isPreRouting, overrides, policiesOn, specFields, targetIdsOf } from '../policies';
import type { LintRule } from '../rule';
import type { Subject } from '../subject';

/** Fields whose parts travel to the proxy one by one. */
const DIVIDED = ['mcp', 'ai', 'rateLimit', 'headerModifiers'];
const NEVER_IN_CONFLICT = ['phase', 'authorization', 'networkAuthorization'];

const PROTECTIVE = ['jwtAuthentication', 'basicAuthentication', 'apiKeyAuthentication', 'extAuth', 'extProc'];

/** The fields of which a target can have only one. */
function slotsOf({ spec }: Subject): Field[] {
  return ['frontend', 'traffic', 'backend']
    .flatMap(section => spec.all(section, '*'))
    .flatMap(field => (DIVIDED.includes(String(field.key)) ? field.children : [field]))
    .filter(field => !NEVER_IN_CONFLICT.includes(String(field.key)));
}

const oneWinnerForEachField: LintRule = (inventory, flag) => {
  for (const onOneTarget of [...attachmentsByTarget(inventory).values()].filter(each => each.length > 1)) {
    const holders = new Map<string, Subject>();
    for (const { policy, reference, section, targetId } of onOneTarget) {
      for (const slot of slotsOf(policy)) {
        const key = [section, reference.at('port').value, slot.path[1] === 'traffic' && isPreRouting(policy), describePath(slot.path)].join();
        const holder = holders.get(key) ?? policy;
        holders.set(key, holder);
        if (holder.id !== policy.id) {
          flag(slot, {
            code: 'ConflictingPolicies',
            message: `${holder} sets this on ${targetId} too, and each proxy picks its own winner`,
            fix: 'set it in one policy only',
          });
        }
      }
    }
  }
};

const replaceable = (policies: readonly Subject[]) =>
  specFields(
    policies.filter(policy => !isPreRouting(policy) && !overrides(policy)),
    'traffic',
    '*',
  ).filter(field => PROTECTIVE.includes(String(field.key)));

const routesKeepGatewayProtection: LintRule = (inventory, flag) => {
  const fix = "set phase: PreRouting or strategy.inheritance: Override on the gateway's policy";
  const onGateways = attachments(inventory).filter(({ targetId, policy }) => targetId.startsWith('Gateway ') && replaceable([policy]).length > 0);
  for (const { gatewayPolicies, routePolicies } of onGateways.length > 0 ? callPaths(inventory) : []) {
    for (const protection of replaceable(gatewayPolicies)) {
      specFields(routePolicies, 'traffic', String(protection.key)).forEach(field =>
        flag(field, {
          code: 'GatewayPolicyReplaceable',
          message: `this runs in place of the ${protection.key} of ${protection.owner}, not beside it`,
          fix,
        }),
      );
    }
  }
  for (const { policy, target } of onGateways) {
    if (target?.spec.all('listeners', '*', 'allowedRoutes', 'namespaces', 'from').some(from => from.text === 'All')) {
      flag(replaceable([policy])[0], {
        code: 'GatewayPolicyReplaceable',
        message: `${target} takes routes from all namespaces, and a route's own policy can switch this off`,
        fix,
      });
    }
  }
};

const overrideKeepsOtherRules: LintRule = (inventory, flag) => {
  for (const block of specFields(inventory.all('AgentgatewayPolicy').filter(overrides), 'traffic', 'authorization')) {
    const { owner } = block;
    const weaker = [
      ...targetIdsOf(inventory, owner).flatMap(id => policiesOn(inventory, id)),
      ...pathsThrough(inventory, owner).flatMap(path => path.routePolicies),
    ];
    const [discarded] = specFields(
      weaker.filter(policy => policy !== owner && !isPreRouting(policy)),
      'traffic',
      'authorization',
    );
    if (discarded) {
      flag(block, {
        code: 'OverrideDiscardsRules',
        message: `under inheritance: Override, this discards the authorization of ${discarded.owner}, even where that is stricter`,
        fix: 'move it to a policy without Override, and use the action Require',
      });
    }
  }
};

export const PRECEDENCE_RULES = [oneWinnerForEachField, routesKeepGatewayProtection, overrideKeepsOtherRules];
