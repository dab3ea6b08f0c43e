export { Agent, type GroupOptions } from './access/agent';
export type { AgentOptions } from './access/agent-registry';
export { ApiKey } from './access/api-key';
export { Condition } from './access/condition';
export type { GrantCallOptions, GrantPromptsOptions, GrantResourcesOptions } from './access/grant';
export type { OpaAuthorizerProps } from './access/opa/authorizer-props';
export { OpaAuthorizer } from './access/opa/opa-authorizer';
export { Rego } from './access/opa/rego';
export { Weekday, type WeeklyWindow } from './access/time-window';
export type { ToolFilter } from './access/tool-filter';

export { Checks } from './core/checks';
export type { EgressRule } from './core/egress';
export type { EnvironmentOptions, EnvSource } from './core/environment';
export type { ObjectMetadata } from './core/object-metadata';
export type { PodOptions } from './core/pod-options';
export type { PrivateCaOptions } from './core/private-ca';
export type { SecretKeyReference, SecretReference } from './core/references';

export { DataPlane } from './dataplane/data-plane';

export { ExecutorConstruct } from './executor/executor';
export type { ExecutorProps, ExecutorQuota } from './executor/executor-props';
export type { KubectlToolOptions, ScaleDeploymentToolOptions } from './executor/kubectl-tools';
export type { ToolPermission } from './executor/permissions';
export { ExecutorTool } from './executor/tool';
export type { ExecutorToolOptions, ToolPodOptions } from './executor/tool-options';

export type { ApiKeyOptions } from './gateway/api-key-options';
export { Authentication } from './gateway/authentication';
export { AuthenticationMode, CredentialLocation, type CredentialOptions } from './gateway/credential-location';
export type { ExistingService } from './gateway/existing-service';
export type { ToolGatewayStackProps } from './gateway/gateway-props';
export type { IToolGateway } from './gateway/gateway-state';
export type { ToolGatewayAttributes } from './gateway/imported-gateway';
export { Jwks, type RemoteJwksOptions } from './gateway/jwks';
export { type JwtIssuer, type JwtOptions, type OAuthDiscovery, OAuthProvider } from './gateway/jwt-options';
export type { GatewayAddressOptions, ListenerOptions } from './gateway/listener-options';
export type { AutoscalingOptions, ProxyOptions } from './gateway/proxy-options';
export type { GlobalRateLimit } from './gateway/rate-limits/global-rate-limit';
export type { LocalRateLimit } from './gateway/rate-limits/local-rate-limit';
export { RateLimitService } from './gateway/rate-limits/rate-limit-service';
export { RateLimitUnit } from './gateway/rate-limits/rate-limit-unit';
export type { RateLimitServiceProps, RedisOptions } from './gateway/rate-limits/service-props';
export { ToolGatewayStack } from './gateway/tool-gateway-stack';
export type { CorsOptions, HeaderChanges, TrafficOptions } from './gateway/traffic';

export { GuardConstruct } from './guard/guard';
export { BinaryContent, EntityAction, GuardEngine, GuardMode, type GuardProps } from './guard/guard-props';
export { GuardrailProvider, type PresidioOptions, type PresidioProviderOptions } from './guard/guardrail-provider';
export { PresidioServer, type PresidioServerProps } from './guard/presidio-server';

export { OperatorManifests } from './migrate/operator-manifests';
export type { MigratedServerOptions, OperatorManifestsProps } from './migrate/options';

export type { CollectorAttributes } from './observability/collector-attributes';
export { type AlertOptions, type DashboardOptions, MonitorKind, type MonitorOptions, type ObservabilityStackProps } from './observability/observability-props';
export { ObservabilityStack } from './observability/observability-stack';
export { type OtlpExport, OtlpProtocol, type SecretHeaderValue } from './observability/otlp-export';
export type { TelemetryOptions } from './observability/telemetry-options';

export { AccessModel } from './review/access/access-model';
export {
  type AccessDecision, type AccessListing, type AccessModelOptions, type AccessRequest, type CallerOptions, type ListRequest, Verdict,
} from './review/access/api';

export { Credential, type HeaderCredentialOptions } from './route/credential';
export { type McpEndpointOptions, Transport } from './route/mcp-endpoint';
export type { ToolDescription, ToolRouteProps } from './route/route-props';
export { ToolRouteConstruct } from './route/tool-route';
export { ToolServer, type ToolServerProps } from './route/tool-server';
export { Upstream } from './route/upstream';
export type { ExternalUpstreamOptions, ServiceUpstreamOptions, UpstreamOptions } from './route/upstream-options';
