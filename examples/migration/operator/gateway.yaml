apiVersion: v1
kind: Namespace
metadata:
  name: tool-gateway
---
apiVersion: runtime.agentic-layer.ai/v1alpha1
kind: ToolGateway
metadata:
  name: tools
  namespace: tool-gateway
spec:
  toolGatewayClassName: agentgateway
