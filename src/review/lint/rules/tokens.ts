import { holdsAround, mcpPaths, pathsThrough } from '../call-paths';
import { mentions } from '../expressions';
import { Field } from '../field';
import type { Inventory } from '../inventory';
import { backendSections, below, isPreRouting, rulesOf, specFields, trafficSections } from '../policies';
import type { LintRule } from '../rule';
import { parseJson } from '../values';

const tokenChecks = (inventory: Inventory) => below(trafficSections(inventory), 'jwtAuthentication');

function isEnforced(inventory: Inventory, { owner }: Field, pattern: RegExp): boolean {
  return holdsAround(inventory, owner, sections =>
    mentions(rulesOf([...below(sections, 'authorization'), ...below(sections, 'mcp', 'authorization')], 'Require', 'Allow'), pattern),
  );
}

const oauthFailsClosed: LintRule = (inventory, flag) => {
  const fetchingKeys = [
    ...below(
      tokenChecks(inventory).filter(jwt => jwt.all('providers', '*', 'jwks', 'remote').length > 0),
      'mcp',
    ),
    ...specFields(inventory.all('AgentgatewayPolicy'), 'backend', 'mcp', 'authentication'),
  ];
  for (const oauth of fetchingKeys.filter(each => !isEnforced(inventory, each, /\bjwt\b/))) {
    flag(oauth, {
      code: 'OAuthFailsOpen',
      message: 'while the key set cannot be fetched, the proxy drops this policy and serves callers that show no token',
      fix: 'add an authorization rule with action Require that reads the token, such as jwt.iss == "<issuer>"',
    });
  }
};

const claimsAreChecked: LintRule = (inventory, flag) => {
  for (const jwt of tokenChecks(inventory)) {
    const expected = jwt.all('providers', '*', 'audiences').length > 0 ? ['iss', 'aud'] : ['iss'];
    const unchecked = expected.filter(claim => !isEnforced(inventory, jwt, new RegExp(`\\bjwt(\\.|\\[["'])${claim}\\b`)));
    if (unchecked.length > 0) {
      flag(jwt.at('providers'), {
        code: 'TokenClaimsUnchecked',
        message: `agentgateway 1.4 accepts a signed token that lacks ${unchecked.join(' or ')}`,
        fix: 'add a Require rule: jwt.iss == "<issuer>" && (type(jwt.aud) == type("") ? [jwt.aud] : jwt.aud).exists(a, a in ["<audience>"])',
      });
    }
  }
};

function flawOfKeySet(inline: Field): string | undefined {
  const keys = new Field(inline.owner, parseJson(inline.text)).all('keys', '*');
  if (keys.length === 0) {
    return 'is not JSON with a list of keys';
  }
  if (keys.some(key => key.at('kty').text === 'oct')) {
    return 'holds a symmetric key';
  }
  return keys.every(key => key.at('kid').exists) ? undefined : 'holds a key without a kid';
}

const keySetsAreUsable: LintRule = (inventory, flag) => {
  for (const inline of below(tokenChecks(inventory), 'providers', '*', 'jwks', 'inline')) {
    const flaw = flawOfKeySet(inline);
    if (flaw) {
      flag(inline, {
        code: 'UnusableKeySet',
        message: `the key set ${flaw}, so every token of this issuer is refused`,
        fix: 'give only RSA, EC or Ed25519 keys, each with a kid',
      });
    }
  }
};

function locationOf(check: Field): string {
  const [location] = check.at('location').children;
  return location ? `${location.key} ${location.at('name').text?.toLowerCase() ?? location.text}` : 'header authorization';
}

const credentialsDoNotClash: LintRule = (inventory, flag) => {
  for (const jwt of tokenChecks(inventory).filter(each => each.at('mode').text !== 'Permissive')) {
    const keys = jwt.owner.spec.at('traffic', 'apiKeyAuthentication');
    if (keys.exists && locationOf(keys) === locationOf(jwt)) {
      flag(keys, {
        code: 'CredentialsClash',
        message: `tokens and keys both come in the ${locationOf(jwt)}, and the token check, which runs first, refuses every key`,
        fix: 'give them separate locations, or make the token check Permissive, the key check Optional, and Require one of the two',
      });
    }
  }
  const paths = below(backendSections(inventory), 'mcp', 'authentication').length > 0 ? mcpPaths(inventory) : [];
  for (const path of paths.filter(({ traffic }) => below(traffic, 'jwtAuthentication').length > 0)) {
    below(path.backendSections, 'mcp', 'authentication').forEach(second =>
      flag(second, {
        code: 'CredentialsClash',
        message: `on ${path.route}, jwtAuthentication has already taken the token out of the request, so this check refuses every caller`,
        fix: 'remove it, and set jwtAuthentication.mcp',
      }),
    );
  }
};

const discoveryIsReachable: LintRule = (inventory, flag) => {
  for (const oauth of below(tokenChecks(inventory), 'mcp').filter(({ owner }) => !isPreRouting(owner))) {
    const paths = pathsThrough(inventory, oauth.owner);
    const matches = specFields([...new Set(paths.map(path => path.route))], 'rules', '*').flatMap(rule =>
      rule.at('matches').exists ? rule.all('matches', '*').map(match => match.at('path', 'value').text ?? '/') : ['/'],
    );
    const earlier = paths
      .flatMap(path => path.gatewayPolicies.filter(isPreRouting))
      .find(({ spec }) => spec.all('traffic', 'apiKeyAuthentication').some(keys => (keys.at('mode').text ?? 'Strict') === 'Strict'));
    if (earlier) {
      flag(oauth, {
        code: 'OAuthDiscoveryUnreachable',
        message: `${earlier} demands a key before a client can read the OAuth metadata`,
        fix: 'move jwtAuthentication into that PreRouting policy',
      });
    } else if (paths.length > 0 && !matches.some(path => path === '/' || path.includes('.well-known'))) {
      flag(oauth, {
        code: 'OAuthDiscoveryUnreachable',
        message: 'no route under this policy matches /.well-known/oauth-protected-resource, where clients are sent to learn how to sign in',
        fix: "match /.well-known/oauth-protected-resource/<the route's path> too, or set phase: PreRouting on the Gateway",
      });
    }
  }
};

export const TOKEN_RULES = [oauthFailsClosed, claimsAreChecked, keySetsAreUsable, credentialsDoNotClash, discoveryIsReachable];
