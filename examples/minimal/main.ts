// One agent, one server in the cluster, and the tools that the agent may call there.
import { App } from 'cdk8s';
import { ApiKey, Authentication, ToolGatewayStack, ToolRouteConstruct, ToolServer, Upstream } from 'cdk8s-tool-gateway';

export const app = new App();

const gateway = new ToolGatewayStack(app, 'tools', { authentication: Authentication.apiKey(), createNamespace: true });

// The key is "demo-triage-bot". Make a real one with `npx tool-gateway key`.
const triage = gateway.addAgent('triage-bot', {
  apiKey: ApiKey.fromHash('sha256:fc0a91dec022f42e724d2a13f2067aeea486d25a72eab1db9fa4700de42fa392'),
});

const server = new ToolServer(gateway, 'tickets', { image: 'example.com/tickets-mcp:1.0', port: 8000 });
const tickets = new ToolRouteConstruct(gateway, 'tickets-api', { upstream: Upstream.server(server) });
tickets.grantCall(triage, { tools: ['get_*', 'list_*'] });

if (require.main === module) {
  app.synth();
}
