import { ARGUMENT, Case, CHECKS_IDS, keys, LISTING, mcpRule, NO_TWIN, restricted, SHUT, TOOL_RULE } from './fragments';
import { backend, gateway, onGateway, onRoute, route, rules } from '../objects';

export const AUTHORIZATION: Case[] = [
  [
    'RouteOpened',
    'in files',
    rule => [
      ...restricted('Allow', 'metadata.agent_id == "a"', rule),
      onRoute({ traffic: rules('Require', 'has(metadata.agent_id)') }, 'proof'),
    ],
    'has(mcp.tool) && mcp.tool.name == "wipe"',
    'has(mcp.prompt) && metadata.agent_id == "b"',
  ],
  ['AllowDefeatsRules', 'in one block', rule => restricted('Allow', TOOL_RULE, rule), '1 == 1', 'false'],
  [
    'AllowDefeatsRules',
    'from the gateway',
    action => [...restricted('Allow', TOOL_RULE), onGateway(mcpRule(action, 'true'))],
    'Allow',
    'Require',
  ],
  [
    'AllowRulesPool',
    'gateway and route',
    action => [route(), onGateway({ traffic: rules(action, 'has(jwt.sub)') }), onRoute({ traffic: rules('Allow', 'jwt.sub == "a"') })],
    'Allow',
    'Require',
  ],
  [
    'AllowRulesPool',
    'who and what',
    expressions => restricted('Allow', ...expressions),
    ['jwt.sub == "a"', TOOL_RULE],
    [`jwt.sub == "a" && (${TOOL_RULE})`, 'jwt.sub == "admin"'],
  ],
  [
    'BackendOpenWithoutPolicy',
    'no inline rule',
    inline => [gateway(), route(), backend({}, inline), CHECKS_IDS, onRoute(mcpRule('Allow', TOOL_RULE))],
    {},
    SHUT,
  ],
  [
    'CallWithoutIdUnchecked',
    'no Require',
    more => [gateway(), route(), backend({}, SHUT), onRoute(mcpRule('Allow', TOOL_RULE)), ...more],
    [],
    [CHECKS_IDS],
  ],
  [
    'DenyFailsOpen',
    'claim',
    rule => restricted('Deny', rule),
    'mcp.tool.name == "wipe" && jwt.role != "admin"',
    'mcp.tool.name == "wipe"',
    '!has(jwt.role) || jwt.role != "admin"',
    'default(jwt.role, "") != "admin"',
  ],
  [
    'DenyFailsOpen',
    'header',
    rule => [onRoute({ traffic: rules('Deny', rule) })],
    'request.headers["x-a"] != "1"',
    '!("x-a" in request.headers) || request.headers["x-a"] != "1"',
  ],
  [
    'PromptsAndResourcesHidden',
    'Allow',
    rule => restricted('Allow', rule),
    'mcp.tool.name == "read"',
    TOOL_RULE,
    'has(mcp.tool) && mcp.tool.name == "read"',
  ],
  ['PromptsAndResourcesHidden', 'Require', rule => restricted('Require', rule), 'mcp.tool.name != "wipe"', TOOL_RULE],
  [
    'PrefixedToolName',
    'Deny',
    ([prefixMode, name]) => [
      route(),
      backend({}, { prefixMode, policies: { mcp: rules('Deny', `mcp.tool.name in ["${name}"]`) } } as any),
      CHECKS_IDS,
    ],
    ['Always', 'github_delete'],
    ['Always', 'delete'],
    [undefined, 'github_delete'],
  ],
  ...[`${NO_TWIN} && ${ARGUMENT}.n < 3`, `${LISTING} || ${ARGUMENT}.n < 3`, `${LISTING} || ${NO_TWIN} && type(${ARGUMENT}.n) == type(1)`].map(
    (bad, index): Case => [
      'FragileArgumentRule',
      ['listing', 'twins', 'uint'][index],
      rule => restricted('Allow', rule),
      bad,
      `${LISTING} || ${NO_TWIN} && ${ARGUMENT}.n < 3`,
    ],
  ),
  [
    'IdentityNeverSet',
    'no check, or a later one',
    ([phase, check]) => [
      gateway(),
      route(),
      onGateway({ traffic: { phase, ...rules('Deny', 'apiKey.agent_id == "a"') } }),
      onRoute({ traffic: check }),
    ],
    ['PreRouting', keys()],
    [undefined, keys()],
  ],
];
