import { show } from '../../../core/problems';
import { isGoverned, McpPath, mcpPaths } from '../call-paths';
import { comparedTexts, isFalse, mentions } from '../expressions';
import type { Field } from '../field';
import { Inventory, view } from '../inventory';
import { below, mcpAuthorizations, rulesOf } from '../policies';
import type { LintRule } from '../rule';

const allRules = (blocks: readonly Field[]) => rulesOf(blocks, 'Allow', 'Deny', 'Require');

/** Paths with MCP rules that are not this library's. Its own are held to more, in governed-routes.ts. */
const restrictedPaths = view((inventory: Inventory) =>
  mcpPaths(inventory).filter(path => path.mcpAuthorizations.length > 0 && !isGoverned(path)),
);

export function checksMessageIds(traffic: readonly Field[]): boolean {
  return rulesOf(below(traffic, 'authorization'), 'Require').some(({ text = '' }) => text.includes('request.body') && /\.id\b/.test(text));
}

const callsHaveIds: LintRule = (inventory, flag) => {
  for (const path of restrictedPaths(inventory).filter(({ traffic }) => !checksMessageIds(traffic))) {
    flag(path.mcpAuthorizations[0], {
      code: 'CallWithoutIdUnchecked',
      message: 'the proxy takes a tools/call without a proper id for a notification, and forwards it whatever these rules say',
      fix: 'add a traffic.authorization rule with action Require that refuses such a message; docs/cli.md has one',
    });
  }
};

const backendsAreShutByThemselves: LintRule = (inventory, flag) => {
  for (const { backend, mcpAuthorizations: blocks } of restrictedPaths(inventory)) {
    const [allow] = rulesOf(blocks, 'Allow');
    if (allow && rulesOf(backend.spec.all('policies', 'mcp', 'authorization'), 'Allow').length === 0) {
      flag(backend.spec.at('mcp'), {
        code: 'BackendOpenWithoutPolicy',
        message: `every tool is served until ${allow.owner} arrives, and again if it is deleted`,
        fix: 'set spec.policies.mcp.authorization to an Allow of "false", which takes nothing from the other Allow rules',
      });
    }
  }
};

const onlyKnowsTools = (rule: Field) =>
  mentions([rule], /\bmcp\.tool\./) && !mentions([rule], /has\(\s*mcp\.tool\s*\)|\bmcp\.(prompt|resource|task)\b|\|\|\s*(jwt|apiKey)/);

const promptsAndResourcesSurvive: LintRule = (inventory, flag) => {
  for (const { mcpAuthorizations: blocks } of mcpPaths(inventory).filter(path =>
    path.mcpAuthorizations.some(({ owner }) => !owner.isUntouched),
  )) {
    const allows = rulesOf(blocks, 'Allow').filter(rule => !isFalse(rule));
    const [hiding] = [...rulesOf(blocks, 'Require').filter(onlyKnowsTools), ...(allows.every(onlyKnowsTools) ? allows : [])];
    if (hiding) {
      flag(hiding, {
        code: 'PromptsAndResourcesHidden',
        message: 'mcp.tool fails for a prompt or a resource, so this rule removes all of those too',
        fix: 'start with !has(mcp.tool) || to keep them, or with has(mcp.tool) && to say that this is meant',
      });
    }
  }
};

function prefixesOf({ backend }: McpPath): string[] {
  const names = backend.spec.all('mcp', 'targets', '*', 'name');
  const mode = backend.spec.at('mcp', 'prefixMode').text;
  return mode === 'Always' || (mode !== 'Never' && names.length > 1) ? names.map(name => `${name.value}_`) : [];
}

const namesAreBare: LintRule = (inventory, flag) => {
  for (const path of mcpPaths(inventory)) {
    const prefixes = prefixesOf(path);
    for (const rule of prefixes.length > 0 ? allRules(path.mcpAuthorizations) : []) {
      const prefixed = comparedTexts(rule, 'mcp.tool.name').find(name => prefixes.some(prefix => name.replace(/^\^/, '').startsWith(prefix)));
      if (prefixed !== undefined) {
        flag(rule, {
          code: 'PrefixedToolName',
          message: `${show(prefixed)} is the name that clients see, but rules see it without the target's prefix`,
          fix: 'test mcp.tool.target, and the rest of the name in mcp.tool.name',
        });
      }
    }
  }
};

function flawOfArgumentRule(text: string, mustHold: boolean): { message: string; fix: string } | undefined {
  if (mustHold && !/tools\/(list|call)/.test(text)) {
    return {
      message: 'tools/list has no arguments, so this rule hides the tool from the list',
      fix: 'start with json(request.body).method == "tools/list" ||',
    };
  }
  if (/==\s*(type\(\d+\)|int\b)/.test(text) && !/\du\b|\buint\b/.test(text)) {
    return { message: 'json() gives a whole number that is not negative as a uint, so this test of its type fails', fix: 'accept type(1u) too' };
  }
  return /\(\?i\)|lowerAscii/.test(text)
    ? undefined
    : {
      message: 'this rule does not see the same argument in another case, which a server that ignores case may take instead',
      fix: 'refuse twins, as in arguments.all(k, k == "replicas" || k.lowerAscii() != "replicas")',
    };
}

/** How this library begins the conditions of a grant, which it has made safe against all three. */
const OUR_CONDITIONS = 'json(request.body).with(rpc, ';

const argumentRulesHold: LintRule = (inventory, flag) => {
  for (const block of mcpAuthorizations(inventory).filter(({ owner }) => !owner.isUntouched)) {
    for (const rule of allRules([block]).filter(({ text = '' }) => /\bparams\.arguments\b/.test(text) && !text.includes(OUR_CONDITIONS))) {
      const flaw = flawOfArgumentRule(rule.text as string, block.at('action').text !== 'Deny');
      if (flaw) {
        flag(rule, { code: 'FragileArgumentRule', ...flaw });
      }
    }
  }
};

export const MCP_RULES = [callsHaveIds, backendsAreShutByThemselves, promptsAndResourcesSurvive, namesAreBare, argumentRulesHold];
