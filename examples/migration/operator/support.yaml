apiVersion: v1
kind: Namespace
metadata:
  name: support
---
apiVersion: runtime.agentic-layer.ai/v1alpha1
kind: ToolServer
metadata:
  name: tickets
  namespace: support
spec:
  protocol: mcp
  transportType: http
  image: example.com/tickets-mcp:1.0
  port: 8000
  env:
    - name: DATABASE_HOST
      value: postgres.support
    - name: DATABASE_URL
      value: postgres://$(DATABASE_HOST)/tickets
---
apiVersion: runtime.agentic-layer.ai/v1alpha1
kind: ToolRoute
metadata:
  name: tickets
  namespace: support
spec:
  upstream:
    toolServerRef:
      name: tickets
  toolFilter:
    deny: ["*delete*"]
