// All Allow rules that a request meets form one pool, and any of them admits it.
import { AGENT_ID, callPaths } from '../call-paths';
import { constantOf, isFalse, mentions, treeOf } from '../expressions';
import type { Field } from '../field';
import { authorizations, below, isPreRouting, rulesOf } from '../policies';
import type { Flag, LintRule } from '../rule';

const WHO = /\b(jwt|apiKey|basicAuth|extauthz)\b/;
const WHAT = /\bmcp\.|\brequest\.(path|method)\b/;

const admitsAll = (rule: Field) => rule.text === `has(${AGENT_ID})` || constantOf(treeOf(rule)) === true;

function checkCatchAll(rules: readonly Field[], flag: Flag): void {
  const narrower = rules.find(rule => !admitsAll(rule) && !isFalse(rule));
  for (const rule of narrower ? rules.filter(admitsAll) : []) {
    flag(rule, {
      code: 'AllowDefeatsRules',
      message: `this rule admits every call, which voids the other Allow rules of ${narrower?.owner}`,
      fix: 'remove it, or give the others the action Require',
    });
  }
}

const noRuleVoidsAnother: LintRule = (inventory, flag) => {
  for (const { traffic, mcpAuthorizations, gatewayPolicies } of callPaths(inventory)) {
    const blocks = below(traffic, 'authorization');
    for (const pool of [mcpAuthorizations, blocks.filter(({ owner }) => !isPreRouting(owner))].filter(each => each.length > 1)) {
      const rules = rulesOf(pool, 'Allow').filter(rule => !isFalse(rule));
      checkCatchAll(rules, flag);
      const ofGateway = rules.find(rule => gatewayPolicies.includes(rule.owner) && !admitsAll(rule));
      const ofRoute = rules.find(rule => !gatewayPolicies.includes(rule.owner));
      if (ofGateway && ofRoute) {
        flag(ofGateway, {
          code: 'AllowRulesPool',
          message: `whoever this rule admits need not meet the Allow rules of ${ofRoute.owner}, nor the other way round`,
          fix: "give the gateway's rules the action Require",
        });
      }
    }
  }
};

const rulesOfOneBlockAreAlternatives: LintRule = (inventory, flag) => {
  for (const block of authorizations(inventory).filter(({ owner }) => !owner.isUntouched)) {
    const rules = rulesOf([block], 'Allow');
    checkCatchAll(rules, flag);
    const readsOnly = (one: RegExp, other: RegExp) =>
      rules.some(rule => mentions([rule], one) && !mentions([rule], other) && !rule.text?.includes(AGENT_ID));
    if (readsOnly(WHO, WHAT) && readsOnly(WHAT, WHO)) {
      flag(block, {
        code: 'AllowRulesPool',
        message: 'one rule tests only the caller and another only the call, but either admits a request by itself',
        fix: 'join them with &&, or use the action Require',
      });
    }
  }
};

export const ALLOW_RULES = [noRuleVoidsAnother, rulesOfOneBlockAreAlternatives];
