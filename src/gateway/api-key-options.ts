import type { IConstruct } from 'constructs';
import { labelSelector } from '../core/formats';
import { SECRET_REFERENCE, secretNameOf, SecretReference } from '../core/references';
import { exactlyOneOf, struct } from '../core/rules';
import type { ApiKeysIntent } from './authentication-intent';
import { CREDENTIAL_OPTIONS, CredentialOptions } from './credential-location';

/**
 * Options of `Authentication.apiKey`.
 *
 * The keys are those of the gateway's agents, unless a Secret or labels are named. Then every entry of those Secrets is a key.
 */
export interface ApiKeyOptions extends CredentialOptions, SecretReference {
  /**
   * Take the keys from the Secrets in the gateway's namespace that have these labels.
   *
   * @default - the keys are the agents', or in one named Secret
   */
  readonly secretLabels?: Record<string, string>;
}

const API_KEY_OPTIONS = struct<ApiKeyOptions>({ ...CREDENTIAL_OPTIONS, ...SECRET_REFERENCE, secretLabels: labelSelector });

export function bindApiKeys(scope: IConstruct, options: ApiKeyOptions, namespace: string): ApiKeysIntent {
  API_KEY_OPTIONS(scope, 'authentication', options);
  const namesSecret = options.secret !== undefined || options.secretName !== undefined;
  if (namesSecret) {
    exactlyOneOf('secretName', 'secret', 'secretLabels')(scope, 'authentication', options);
  }
  return {
    secretName: namesSecret ? secretNameOf(scope, options, namespace) : undefined,
    secretLabels: options.secretLabels,
    locations: options.location && [options.location._bind(scope)],
  };
}
