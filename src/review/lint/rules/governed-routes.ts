// The routes of this library fail closed by their shape. These checks hold a patch, or a policy added by hand, to that shape.
import { AGENT_ID, isGoverned, McpPath, mcpPaths } from '../call-paths';
import { isFalse, mentions, needsCaller, treeOf } from '../expressions';
import type { Field } from '../field';
import { alternatives, below, isPreRouting, rulesOf, specFields } from '../policies';
import type { LintRule } from '../rule';
import { checksMessageIds } from './mcp-authorization';

type Opened = (at: Field, message: string, fix: string) => void;

function checkBackend({ backend, mcpAuthorizations }: McpPath, opened: Opened): void {
  const inline = backend.spec.at('policies', 'mcp', 'authorization');
  if (rulesOf([inline], 'Allow').length === 0) {
    opened(
      inline,
      "the backend has no Allow rule of its own, so it serves every tool whenever the route's policy is missing",
      'keep its Allow "false", which takes nothing from the rules of the route',
    );
  }
  const grants = rulesOf(mcpAuthorizations, 'Allow').filter(rule => !isFalse(rule));
  for (const rule of grants) {
    const tree = treeOf(rule);
    if (tree && !needsCaller(tree)) {
      opened(
        rule,
        'Allow rules pool, and this one names no caller, so it admits anybody past the grants and the tool filter',
        `use grantCall(), test ${AGENT_ID} in the rule, or narrow with the action Require`,
      );
    }
  }
}

function checkIdentity({ gatewayPolicies, routePolicies, traffic, mcpAuthorizations }: McpPath, opened: Opened): void {
  const setters = (sections: readonly Field[]) => below(alternatives(sections, 'transformation'), 'request', 'metadata', 'agent_id');
  for (const setter of setters(specFields([...routePolicies, ...gatewayPolicies.filter(policy => !isPreRouting(policy))], 'traffic'))) {
    opened(
      setter,
      `this sets ${AGENT_ID} after routing, where it takes the place of the name that authentication found`,
      "leave it to the gateway's PreRouting policy",
    );
  }
  for (const setter of setters(specFields(gatewayPolicies.filter(isPreRouting), 'traffic'))) {
    if (mentions([setter], /\brequest\s*[.[]/) && !mentions([setter], /\b(apiKey|jwt)\b/)) {
      opened(setter, `${AGENT_ID} comes from the request, so a caller can pose as any agent`, 'take it from apiKey or jwt');
    }
    if (mcpAuthorizations.length > 1 && !checksMessageIds(traffic)) {
      opened(
        setter.owner.spec.at('traffic', 'authorization'),
        'no Require rule refuses a call without a proper id, which the proxy forwards past all grants',
        'add to the rules of this policy, rather than replace them',
      );
    }
  }
}

export const governedRoutesStayShut: LintRule = (inventory, flag) => {
  const opened: Opened = (at, message, fix) => flag(at, { code: 'RouteOpened', message, fix });
  for (const path of mcpPaths(inventory).filter(isGoverned)) {
    checkBackend(path, opened);
    checkIdentity(path, opened);
  }
};
