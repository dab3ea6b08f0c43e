"""examples/minimal, in Python."""
from cdk8s import App
from cdk8s_tool_gateway import ApiKey, Authentication, ToolGatewayStack, ToolRouteConstruct, ToolServer, Upstream

app = App()

gateway = ToolGatewayStack(app, "tools", authentication=Authentication.api_key(), create_namespace=True)

# The key is "demo-triage-bot". Make a real one with `npx tool-gateway key`.
triage = gateway.add_agent(
    "triage-bot",
    api_key=ApiKey.from_hash("sha256:fc0a91dec022f42e724d2a13f2067aeea486d25a72eab1db9fa4700de42fa392"),
)

server = ToolServer(gateway, "tickets", image="example.com/tickets-mcp:1.0", port=8000)
tickets = ToolRouteConstruct(gateway, "tickets-api", upstream=Upstream.server(server))
tickets.grant_call(triage, tools=["get_*", "list_*"])

app.synth()
