import { holdsAround, isGoverned, mcpPaths } from '../call-paths';
import { mentions } from '../expressions';
import { Inventory, view } from '../inventory';
import { alternatives, backendSections, below, specFields, trafficSections } from '../policies';
import type { LintRule } from '../rule';
import { bytesOf } from '../values';

const DEFAULT_BUFFER_BYTES = 2 * 2 ** 20;

const authorizers = view(inventory => alternatives([...trafficSections(inventory), ...backendSections(inventory)], 'extAuth'));

const pathsWithAuthorizer = (inventory: Inventory) => (authorizers(inventory).length > 0 ? mcpPaths(inventory) : []);

const outageRefuses: LintRule = (inventory, flag) => {
  const enforcing = authorizers(inventory).filter(each => each.at('grpc', 'contextExtensions', 'dry_run').text !== 'true');
  for (const mode of below(enforcing, 'failureMode').filter(({ text }) => text === 'FailOpen')) {
    flag(mode, {
      code: 'AuthorizerFailsOpen',
      message: 'every request passes while the authorizer is down, and for good if backendRef is misspelt',
      fix: 'use FailClosed, and run more than one replica',
    });
  }
};

const wholeBodyIsForwarded: LintRule = (inventory, flag) => {
  for (const { traffic, gatewayPolicies } of pathsWithAuthorizer(inventory)) {
    const [limit = DEFAULT_BUFFER_BYTES] = specFields(gatewayPolicies, 'frontend', 'http', 'maxBufferSize').map(bytesOf);
    for (const size of below(alternatives(traffic, 'extAuth'), 'forwardBody', 'maxSize').filter(each => bytesOf(each) < limit)) {
      flag(size, {
        code: 'ForwardedBodyTruncated',
        message: `a call of over ${bytesOf(size)} bytes is not refused: the authorizer gets its start, and the server all of it`,
        fix: `set it to ${limit}, the most that the proxy takes, and have the authorizer refuse any POST whose body it cannot parse`,
      });
    }
  }
};

const cacheKeysHoldTheBody: LintRule = (inventory, flag) => {
  for (const key of below(
    authorizers(inventory).filter(each => each.at('forwardBody').exists),
    'cache',
    'key',
  )) {
    if (!mentions(key.children, /\brequest\.body/)) {
      flag(key, {
        code: 'CacheKeyWithoutBody',
        message: "the authorizer decides by the body, but the cache does not, so one tool's verdict is reused for another",
        fix: 'add request.body to the key, or remove the cache',
      });
    }
  }
};

const claimsReachTheAuthorizer: LintRule = (inventory, flag) => {
  for (const metadata of below(authorizers(inventory), 'grpc', 'requestMetadata').filter(
    each => each.children.length > 0 && !mentions(each.children, /\bjwt\b/),
  )) {
    if (holdsAround(inventory, metadata.owner, sections => below(sections, 'jwtAuthentication').length > 0)) {
      flag(metadata, {
        code: 'TokenClaimsNotForwarded',
        message: "with any requestMetadata, the token's claims are no longer sent to the authorizer",
        fix: 'add an entry such as caller: \'{"claims": jwt}\'',
      });
    }
  }
};

const tokensStayAtTheGateway: LintRule = (inventory, flag) => {
  for (const { traffic, backend, backendSections: sections } of pathsWithAuthorizer(inventory).filter(path => !isGoverned(path))) {
    const [authorizer] = below(traffic, 'extAuth');
    const takers = [
      ...['jwtAuthentication', 'apiKeyAuthentication', 'basicAuthentication'].flatMap(name => below(traffic, name)),
      ...below([...sections, ...backend.spec.all('mcp', 'targets', '*', 'static', 'policies')], 'auth'),
    ];
    const removals = below([...traffic, ...sections], '*', 'request', 'remove', '*');
    if (authorizer && takers.length === 0 && !mentions(removals, /^authorization$/i)) {
      flag(authorizer, {
        code: 'CallerTokenReachesServer',
        message: `extAuth leaves the caller's Authorization header in the request, so the servers of ${backend} get it`,
        fix: 'list it under transformation.request.remove',
      });
    }
  }
};

export const EXTERNAL_AUTHORIZATION_RULES = [
  outageRefuses,
  wholeBodyIsForwarded,
  cacheKeysHoldTheBody,
  claimsReachTheAuthorizer,
  tokensStayAtTheGateway,
];
