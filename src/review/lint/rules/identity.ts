import { callPaths } from '../call-paths';
import { readsVariable } from '../expressions';
import type { Field } from '../field';
import { below, isPreRouting, rulesOf } from '../policies';
import type { LintRule } from '../rule';

const CHECK_OF_VARIABLE = { jwt: 'jwtAuthentication', apiKey: 'apiKeyAuthentication', basicAuth: 'basicAuthentication' };

/** Only where the gateway is at hand, since its policy may be the one that authenticates. */
export const rulesHaveAnIdentityToRead: LintRule = (inventory, flag) => {
  for (const { traffic, backendSections, mcpAuthorizations, route } of callPaths(inventory).filter(path => path.gateway)) {
    const rules = rulesOf([...below(traffic, 'authorization'), ...mcpAuthorizations], 'Allow', 'Deny', 'Require');
    for (const [variable, check] of Object.entries(CHECK_OF_VARIABLE)) {
      const checks = [...below(traffic, check), ...(variable === 'jwt' ? below(backendSections, 'mcp', 'authentication') : [])];
      const comesBefore = (rule: Field) =>
        checks.some(({ owner }) => isPreRouting(owner) || !isPreRouting(rule.owner) || rule.path[1] === 'backend');
      for (const rule of rules.filter(each => !comesBefore(each) && readsVariable(each, variable))) {
        flag(rule, {
          code: 'IdentityNeverSet',
          message: `on ${route}, no ${check} runs before this rule, so ${variable} is null: a Deny refuses nobody, and any other rule everybody`,
          fix: `add ${check}, in the same phase as the rule or an earlier one`,
        });
      }
    }
  }
};
