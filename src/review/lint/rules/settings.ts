// Settings that the API server admits, and the proxy then refuses or passes over.
import { pathsThrough, servesMcp } from '../call-paths';
import type { Field } from '../field';
import type { Inventory } from '../inventory';
import { alternatives, backendSections, below, specFields, trafficSections } from '../policies';
import type { LintRule } from '../rule';

const rateLimits = (inventory: Inventory) => alternatives(trafficSections(inventory), 'rateLimit');

const nothingIsRefused: LintRule = (inventory, flag) => {
  const refused = (flaw: string, fix: string) => (field: Field) =>
    flag(field, { code: 'PolicyRefused', message: `${flaw}; the block then has no effect, and a new proxy never becomes ready`, fix });
  const traffic = trafficSections(inventory);
  const backends = backendSections(inventory);

  below(backends, 'extAuth')
    .filter(each => !each.at('grpc').exists && !each.at('http').exists)
    .forEach(refused('the proxy refuses extAuth with neither grpc nor http', 'add grpc: {} or http: {}'));
  below(rateLimits(inventory), 'local', '*', 'burst')
    .filter(({ value }) => Number(value) < 0)
    .forEach(refused('the proxy refuses a negative burst', 'set it to 0 or more'));
  below(alternatives([...traffic, ...backends], 'transformation'), '*', 'remove', '*')
    .filter(({ text }) => text?.startsWith(':'))
    .forEach(refused('the proxy refuses a transformation that removes a pseudo-header', 'take it out of the list'));

  const empty = [
    ...below(traffic, 'timeouts').filter(each => !each.at('request').exists),
    ...below(traffic, 'retry').filter(each => !['attempts', 'backoff', 'codes'].some(name => each.at(name).exists)),
  ];
  empty.forEach(block =>
    flag(block, {
      code: 'PolicyRefused',
      message: 'the controller cannot translate this block while it sets nothing',
      fix: 'fill it in, or remove it',
    }),
  );
};

function servesOnlyMcp(inventory: Inventory, { owner }: Field): boolean {
  const paths = pathsThrough(inventory, owner);
  return paths.length > 0 && paths.every(servesMcp);
}

/** Only where the gateway is at hand, whose policy could be the one that checks tokens. */
function meetsNoToken(inventory: Inventory, { owner }: Field): boolean {
  const paths = pathsThrough(inventory, owner);
  return (
    paths.length > 0 &&
    paths.every(
      ({ gateway, traffic, backendSections: sections }) =>
        gateway &&
        below(traffic, 'apiKeyAuthentication').length > 0 &&
        [...below(traffic, 'jwtAuthentication'), ...below(sections, 'mcp', 'authentication')].length === 0,
    )
  );
}

const nothingIsIgnored: LintRule = (inventory, flag) => {
  const ignored = (message: string, fix: string) => (field: Field) => flag(field, { code: 'SettingIgnored', message, fix });
  const limits = rateLimits(inventory);

  below(limits, 'local', '*')
    .filter(({ key }) => key !== 0)
    .forEach(ignored('only the first local limit is used', 'keep one, and put another on the route or into a global limit'));
  [...below(limits, 'local', '*', 'tokens'), ...below(limits, 'global', 'descriptors', '*', 'unit').filter(({ text }) => text === 'Tokens')]
    .filter(each => servesOnlyMcp(inventory, each))
    .forEach(ignored('MCP calls have no tokens, so this limits nothing', 'limit requests instead'));
  specFields(inventory.all('AgentgatewayPolicy'), 'backend', 'tcp').forEach(
    ignored('the controller translates backend.tcp to nothing', 'remove it'),
  );
};

const passthroughHasAToken: LintRule = (inventory, flag) => {
  // For its own backends, the library reports this on the route.
  for (const passthrough of below(backendSections(inventory), 'auth', 'passthrough').filter(
    each => !each.owner.isUntouched && meetsNoToken(inventory, each),
  )) {
    flag(passthrough, {
      code: 'CredentialNotAccepted',
      message: 'passthrough restores only a validated JWT, and callers here show an API key',
      fix: 'give the server a credential of its own with secretRef',
    });
  }
};

export const SETTING_RULES = [nothingIsRefused, nothingIsIgnored, passthroughHasAToken];
